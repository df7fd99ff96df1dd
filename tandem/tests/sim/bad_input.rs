//! Bad input exits 2, prints no result, and names the place and the fix.

use crate::lab::{Lab, assert_refused, cores};

#[test]
fn a_bad_scenario_names_its_file_line_key_and_fix() {
    let cases: [(&str, &[&str]); 7] = [
        ("seed = 1\n[credit]\nsubunti = 4", &["lab.toml:3", "credit.subunti", "\"subunit\""]),
        ("[credit]\nscheduler = 'tq-smoth'", &["lab.toml:2", "credit.scheduler", "tq-smooth"]),
        ("\n[topology]\nradix = 7", &["lab.toml:3", "topology.radix", "6 or 8"]),
        ("duration = 5", &["lab.toml:1", "duration", "unit"]),
        ("[credit]\nbuffer = 100", &["lab.toml:2", "credit.buffer"]),
        ("[[traffic]]\n[[traffic]]\nto = 64", &["lab.toml:3", "traffic.1.to", "63"]),
        ("seed = 1\n[topology", &["lab.toml:2"]),
    ];
    for (scenario, parts) in cases {
        assert_refused(&Lab::new(scenario), "sim lab.toml --json", &[parts, &["help: "]].concat());
    }
}

#[test]
fn a_bad_flag_names_itself_and_the_fix() {
    let cases: [(&str, &[&str]); 13] = [
        ("simm", &["'sim'"]),
        ("sim --jsno", &["--json"]),
        ("sim absent.toml", &["absent.toml"]),
        ("sim --trace absent.csv", &["absent.csv"]),
        ("sim --set seed", &["--set", "="]),
        ("sim --set credit.unti=64B", &["--set", "credit.unti", "\"unit\""]),
        ("sim --cores one", &["--cores", "2-9"]),
        ("sim --cores 3-1", &["--cores", "1-3"]),
        ("sim --cores 1023", &["--cores", "no core 1023", "choose among"]),
        ("sim --cores 0-99999999999", &["--cores", "no core 99999999999"]),
        ("sim --out lab.toml", &["--out", "not a folder"]),
        ("sim --out lab.toml/below", &["--out", "lab.toml/below"]),
        ("sim --packets absent/packets.csv", &["--packets", "absent/packets.csv"]),
    ];
    for (args, parts) in cases {
        assert_refused(&Lab::new(""), args, parts);
    }
}

#[test]
fn a_bad_row_deep_in_a_trace_gives_its_line_and_no_result() {
    let lab = Lab::new("");
    let rows: String = (0..5000).map(|row| format!("{},1,40,64\n", row * 10)).collect();
    lab.write("bad.csv", &format!("arrival_ns,from,to,bytes\n{rows}60000,1,64,64\n"));
    let args = format!("sim lab.toml --trace bad.csv --out out --cores {}", cores(2));
    assert_refused(&lab, &args, &["bad.csv:5002", "help: "]);
    assert!(!lab.path("out/result.json").exists());
}

#[test]
fn the_packet_file_never_replaces_an_input() {
    let (scenario, trace) = ("[[traffic]]\ntrace = 'in.csv'", "arrival_ns,from,to,bytes\n0,0,1,64\n");
    let lab = Lab::new(scenario);
    lab.write("in.csv", trace);
    for args in
        ["--trace in.csv --packets ./in.csv", "lab.toml --packets in.csv", "lab.toml --packets lab.toml"]
    {
        assert_refused(&lab, &format!("sim {args}"), &["--packets", "an input"]);
    }
    assert_eq!((lab.read("lab.toml").as_str(), lab.read("in.csv").as_str()), (scenario, trace));
}
