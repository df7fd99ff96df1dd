//! Which frames come out, and where: pcap, ring and memif devices, and MAC learning.

use crate::capture::{self, Frame, assorted, frame};
use crate::lab::{LINK, Lab, cores};
use crate::session::{LONG_MAX_LAG, Session, port, turn};
use serde_json::{Value, json};

const READER: &str = "net_pcap0,rx_pcap=in.pcap";
const WRITER: &str = "net_pcap1,tx_pcap=out.pcap";

fn across() -> String {
    port(0, READER, Some(63)) + &port(63, WRITER, Some(0))
}

/// Sends `input`, and checks that exactly `output` comes out.
fn assert_carries(lab: &Lab, flags: &str, input: &[Frame], output: &[Frame]) -> Value {
    capture::write(lab, "in.pcap", input);
    let session = Session::start(lab, flags);
    capture::wait_for(lab, "out.pcap", output);
    let result = session.stop();
    assert!(capture::read(lab, "out.pcap") == output, "{result}");
    result
}

#[test]
fn a_capture_larger_than_the_buffers_comes_out_byte_for_byte_and_in_order() {
    let Some(_turn) = turn() else { return };
    // 15 MB, against 4 MiB of ingress buffer.
    let frames = assorted(20_000);
    for flags in [String::new(), format!("--cores {}", cores(2))] {
        let result = assert_carries(&Lab::new(&across()), &flags, &frames, &frames);
        assert_eq!(result["traffic"][0]["name"], "port 0");
        assert_eq!([&result["traffic"][0]["offered"], &result["traffic"][1]["offered"]], [20_000, 0]);
    }
}

#[test]
fn jumbo_frames_come_out_whole() {
    let Some(_turn) = turn() else { return };
    let frames: Vec<_> = (0..100).map(|serial| frame(2, 4, serial, 9014 - 70 * serial)).collect();
    assert_carries(&Lab::new(&across()), "--set mtu=9018B", &frames, &frames);
}

#[test]
fn a_lone_link_carries_a_capture_too() {
    let Some(_turn) = turn() else { return };
    let (lab, frames) =
        (Lab::new(&format!("{LINK}{}{}", port(1, READER, None), port(0, WRITER, None))), assorted(500));
    assert_carries(&lab, "", &frames, &frames);
}

#[test]
fn a_ring_sends_frames_across_the_fabric_a_second_time() {
    let Some(_turn) = turn() else { return };
    let ports = [port(0, READER, Some(20)), port(20, "net_ring0", Some(63)), port(63, WRITER, Some(0))];
    let frames = assorted(500);
    let result = assert_carries(&Lab::new(&ports.concat()), "", &frames, &frames);
    assert_eq!([&result["traffic"][1]["delivered"], &result["totals"]["delivered"]], [500, 1000]);
}

#[test]
fn memif_carries_frames_from_one_process_to_another() {
    let Some(_turn) = turn() else { return };
    ["client", "client,zero-copy=yes"].into_iter().for_each(assert_memif_carries);
}

fn assert_memif_carries(sending_role: &str) {
    let (sender, receiver, frames) = (Lab::new(""), Lab::new(""), assorted(1500));
    let frames: Vec<_> = frames.into_iter().filter(|frame| frame.len() <= 1514).take(200).collect();
    let socket = receiver.path("memif.sock");
    let memif = |role| format!("net_memif0,role={role},socket={},socket-abstract=no", socket.display());
    receiver.write("lab.toml", &(port(0, &memif("server"), Some(63)) + &port(63, WRITER, Some(0))));
    // The frames spend 1.8 s in the fabric, in which the peers connect.
    let ports = port(0, READER, Some(63)) + &port(63, &memif(sending_role), Some(0));
    sender
        .write("lab.toml", &format!("[topology]\nlink_delay = '100ms'\n[credit]\nbuffer = '1MiB'\n{ports}"));
    capture::write(&sender, "in.pcap", &frames);

    let sessions = [&receiver, &sender].map(|lab| Session::start(lab, ""));
    capture::wait_for(&receiver, "out.pcap", &frames);
    for session in sessions.into_iter().rev() {
        assert_eq!(session.stop()["totals"]["delivered"], 200);
    }
    assert!(capture::read(&receiver, "out.pcap") == frames);
}

#[test]
fn runt_oversize_and_malformed_frames_are_counted_and_the_rest_go_on() {
    let Some(_turn) = turn() else { return };
    let lab = Lab::new(&(port(0, READER, None) + &port(63, WRITER, None)));
    let valid = [14, 1518].map(|length| frame(2, 4, 0, length));
    let mut input: Vec<_> = [0, 1, 13, 1519, 9000, 60_000].map(|length| frame(2, 4, 0, length)).into();
    // No frame comes from a group address.
    input.push(frame(2, 5, 0, 60));
    input.extend(valid.clone());
    let result = assert_carries(&lab, "", &input, &valid);
    assert_eq!(result["drops"], json!({ "runt": 3, "oversize": 3, "malformed": 1 }));
}

#[test]
fn a_bridge_floods_until_it_has_learnt_and_always_floods_a_group() {
    let Some(_turn) = turn() else { return };
    let (a, b, group) = (2, 4, 1);
    let [unknown, reply, learnt, multicast] =
        [(b, a), (a, b), (b, a), (group, a)].map(|(to, from)| frame(to, from, 0, 60));
    // Frames to their own sender go nowhere, and take 1.2 ms each on the line.
    let pause = |own, count| vec![frame(own, own, 0, 1500); count];
    let inputs = [
        [vec![unknown.clone()], pause(6, 100), vec![learnt.clone(), multicast.clone()]].concat(),
        [pause(8, 50), vec![reply.clone()]].concat(),
        Vec::new(),
    ];
    let outputs = [vec![reply], vec![unknown.clone(), learnt, multicast.clone()], vec![unknown, multicast]];
    let ports = [0, 1, 2].map(|n| port(30 * n, &format!("net_pcap{n},rx_pcap=in{n},tx_pcap=out{n}"), None));
    let lab = Lab::new(&format!("{LONG_MAX_LAG}[topology]\nport_rate = '10M'\n{}", ports.concat()));
    (0..3).for_each(|n| capture::write(&lab, &format!("in{n}"), &inputs[n]));

    let session = Session::start(&lab, "");
    (0..3).for_each(|n| capture::wait_for(&lab, &format!("out{n}"), &outputs[n]));
    let result = session.stop();
    assert_eq!([0, 1, 2].map(|n| capture::read(&lab, &format!("out{n}"))), outputs);
    assert_eq!(result["drops"], json!({ "no-route": 150 }));
}
