//! Embeds every TOML file under `scenarios/`, so that adding an example edits no list.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn collect(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            collect(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "toml") {
            files.push(path);
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=../../scenarios");
    let folder = Path::new("../../scenarios");
    let mut files = Vec::new();
    collect(folder, &mut files)?;
    files.sort_by_key(|file| file.with_extension(""));
    let mut list = String::new();
    for file in files {
        let name = file.strip_prefix(folder)?.with_extension("");
        list += &format!("Example {{ name: {name:?}, text: {:?} }},\n", fs::read_to_string(&file)?);
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("examples.rs"), format!("&[\n{list}]"))?)
}
