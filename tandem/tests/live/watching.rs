//! The latency log, the metrics and the dashboard of a live run.

use crate::lab::{Lab, assert_refused, number};
use crate::session::{LONG_MAX_LAG, Session, port, turn, wait_until};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;

/// Two ports at line rate overload a third, so their VOQs stand at the threshold of half a buffer.
fn incast() -> Lab {
    let senders = [0, 1].map(|id| port(id, &format!("net_null{id},size=1514"), Some(63))).concat();
    let sink = port(63, "net_null63,no-rx=1", Some(0));
    Lab::new(&format!(
        "[topology]\nport_rate = '100M'\n[ingress]\nbuffer = '64KiB'\n{LONG_MAX_LAG}{senders}{sink}"
    ))
}

fn scrape(address: &str) -> String {
    let (mut client, mut page) = (TcpStream::connect(address).unwrap(), String::new());
    client.write_all(b"GET /metrics HTTP/1.1\r\n\r\n").unwrap();
    client.read_to_string(&mut page).unwrap();
    page
}

#[test]
fn metrics_show_full_voqs_and_spent_credits_while_the_log_grows() {
    let Some(_turn) = turn() else { return };
    let lab = incast();
    let mut session = Session::start(&lab, "--metrics 0 --out out");
    let line = session.wait_for_line("metrics: http://127.0.0.1:");
    session.wait_for_line("   2 s");
    let page = scrape(line.split('/').nth(2).unwrap());
    let value = |name: &str| -> f64 {
        let line = page.lines().find_map(|line| line.strip_prefix(name));
        line.unwrap_or_else(|| panic!("no {name} in {page}")).trim().parse().unwrap()
    };
    let depth = value("tandem_voq_bytes{port=\"1\"}");
    assert!((32768.0 - 3.0 * 1518.0..=32768.0 + 1518.0).contains(&depth), "{depth}");
    // A frame takes 6 of the 1024 units, and fewer than that are left while requests wait.
    assert!(value("tandem_free_credits_ratio{port=\"63\",class=\"0\"}") < 6.0 / 1024.0);
    let frames = value("tandem_port_sent_frames_total{port=\"63\"}");
    assert!(frames > 0.0 && value("tandem_port_sent_bytes_total{port=\"63\"}") == frames * 1518.0);
    assert!(lab.read("out/latency.hlog").contains("\nTag=lateness,0.000,1."));

    let result = session.stop();
    assert_eq!(result["latency"]["totals"]["latency_ns"], result["totals"]["latency_ns"]);
    assert_eq!(result["latency"]["ports"][0]["latency_ns"]["count"], result["totals"]["delivered"]);
    assert!(lab.path("out/percentiles/lateness.hgrm").exists());
}

#[test]
fn a_full_disk_ends_the_run_with_its_result_saved() {
    let Some(_turn) = turn() else { return };
    let lab = incast();
    std::fs::create_dir(lab.path("out")).unwrap();
    std::os::unix::fs::symlink("/dev/full", lab.path("out/latency.hlog")).unwrap();
    let (_, stderr) = lab.expect(1, "run lab.toml --out out");
    assert!(stderr.contains("latency.hlog: No space left"), "{stderr}");
    let result: serde_json::Value = serde_json::from_str(&lab.read("out/result.json")).unwrap();
    assert!(number(&result["totals"]["delivered"]) > 0.0);
}

#[test]
fn a_metrics_port_in_use_is_refused() {
    let Some(_turn) = turn() else { return };
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let args = format!("run lab.toml --metrics {}", taken.local_addr().unwrap().port());
    assert_refused(&incast(), &args, &["--metrics", "cannot listen at 127.0.0.1:"]);
}

#[test]
fn a_terminal_gets_the_dashboard_and_ctrl_c_still_gives_the_result() {
    let Some(_turn) = turn() else { return };
    let lab = incast();
    // `script` lends a terminal, and passes on what is typed.
    let mut script = Command::new("script");
    script.args(["-qefc", "exec \"$TANDEM\" run lab.toml", "/dev/null"]).current_dir(lab.path(""));
    script.envs([
        ("TANDEM", env!("CARGO_BIN_EXE_tandem")),
        ("TERM", "xterm"),
        ("SHELL", "/bin/sh"),
        ("NO_COLOR", "1"),
    ]);
    script.stdin(std::process::Stdio::piped()).stdout(std::fs::File::create(lab.path("screen")).unwrap());
    let mut process = crate::session::Process(script.spawn().unwrap());
    let screen = || String::from_utf8_lossy(&std::fs::read(lab.path("screen")).unwrap()).into_owned();
    wait_until("the table of ports", || screen().contains("to 63"));
    process.0.stdin.as_mut().unwrap().write_all(b"\x03").unwrap();
    wait_until("the end of the run", || process.0.try_wait().unwrap().is_some());
    let screen = screen();
    assert!(process.0.wait().unwrap().success() && screen.contains("Verdict"), "{screen}");
    // It only moves up and erases: no colour, and no mode that would need restoring.
    let commands = screen.split("\x1b[").skip(1).map(|rest| rest.trim_start_matches(char::is_numeric));
    assert!(commands.into_iter().all(|command| command.starts_with(['A', 'J', 'K'])), "{screen:?}");
}
