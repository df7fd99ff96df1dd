//! The manual's links lead somewhere, and its table of crates is true.

use std::fs::{read_dir, read_to_string};
use std::path::{Path, PathBuf};

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// What a link to each heading of `page` has after its `#`.
fn anchors(page: &str) -> impl Iterator<Item = String> {
    page.lines().filter(|line| line.starts_with('#')).map(|line| {
        let words = line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    })
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let pages = read_dir(in_project("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|path| path.extension().is_some_and(|ending| ending == "md")) {
        let text = read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_anchor = || anchors(&read_to_string(&target).unwrap()).any(|own| own == anchor);
            assert!(target.exists() && (anchor.is_empty() || has_anchor()), "{}: {link}", page.display());
        }
    }
}

#[test]
fn every_crate_is_in_the_table_above_those_that_it_uses() {
    let page = read_to_string(in_project("docs/architecture.md")).unwrap();
    let rows = page.split_once("| Crate | Job |").unwrap().1.lines();
    let folders: Vec<_> = rows.filter_map(|row| row.strip_prefix("| `")?.split('`').next()).collect();
    let manifest = |folder: &str| read_to_string(in_project(folder).join("Cargo.toml")).unwrap();
    for member in manifest(".").split("{ path = \"").skip(1).filter_map(|rest| rest.split('"').next()) {
        assert!(folders.contains(&member), "{member} has no row");
    }
    for (row, folder) in folders.iter().enumerate() {
        let manifest = manifest(folder);
        for above in folders[..row].iter().filter_map(|folder| folder.rsplit('/').next()) {
            assert!(!manifest.contains(&format!("\n{above}.workspace")), "{folder} uses {above}");
        }
    }
}
