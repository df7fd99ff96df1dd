//! Users' names stay text.

use crate::lab::Lab;
use crate::{SMALL, rows};

pub(crate) const NASTY: &str = "<b>\"x\"; $(y)";

#[test]
fn names_stay_text_in_pages_and_tables() {
    let lab = Lab::new(&format!("name = '{NASTY}'\n{SMALL}\nname = '{NASTY}'"));
    let vary = format!("traffic.0.name={NASTY},=1+1");
    let commands =
        [&["sweep", "lab.toml", "--vary", &vary, "--out", "sweep"][..], &["sim", "lab.toml", "--out", NASTY]];
    for args in commands.into_iter().chain([&["report", NASTY, NASTY, "--out", "both"][..]]) {
        assert!(lab.command("").args(args).output().unwrap().status.success(), "{args:?}");
        let page = lab.read(&format!("{}/report.html", args[args.len() - 1]));
        assert!(page.contains(">&lt;b&gt;&quot;x&quot;; $(y)</text>") && !page.contains("<b>"), "{args:?}");
    }
    for table in ["sweep/runs.csv", "sweep/points.csv"] {
        let names: Vec<_> = rows(&lab, table).iter().map(|row| row["traffic.0.name"].clone()).collect();
        assert_eq!(names, [NASTY, "'=1+1"]);
    }
}
