//! Replay of pcap and pcapng files.

use crate::lab::{Lab, assert_refused};

/// Microseconds, the last byte of each IP address, the length on the wire, and a VLAN priority.
const FRAMES: [(u32, [u8; 2], u32, u8); 4] = [
    (999_999, [9, 7], 1514, 0),
    (1_000_004, [7, 9], 54, 5),
    (1_000_001, [8, 7], 700, 0),
    (1_000_009, [9, 9], 9000, 0),
];
/// Sorted by time, with ports in order of first appearance and the FCS added.
const EXPECTED: [&str; 4] =
    ["0,0,1,0,1518,0.000", "1,2,1,0,704,2000.000", "2,1,0,5,64,5000.000", "3,0,1,0,9004,10000.000"];

/// The first 40 bytes of a tagged frame.
fn snapped([source, destination]: [u8; 2], priority: u8) -> Vec<u8> {
    let ip = [&[0x45][..], &[0; 11], &[10, 0, 0, source, 10, 0, 0, destination, 0, 0]].concat();
    [&[2; 12][..], &[0x81, 0, priority << 5, 1, 8, 0], &ip].concat()
}

#[derive(Clone, Copy)]
struct Writer {
    big_endian: bool,
    ticks_per_us: u32,
}

impl Writer {
    fn words(self, words: &[u32]) -> Vec<u8> {
        words
            .iter()
            .flat_map(|word| if self.big_endian { word.to_be_bytes() } else { word.to_le_bytes() })
            .collect()
    }

    fn halves(self, first: u32, second: u32) -> u32 {
        if self.big_endian { first << 16 | second } else { second << 16 | first }
    }

    fn pcap(self) -> Vec<u8> {
        let magic = if self.ticks_per_us == 1 { 0xa1b2_c3d4 } else { 0xa1b2_3c4d };
        let mut file = self.words(&[magic, self.halves(2, 4), 0, 0, 40, 1]);
        for (us, hosts, length, priority) in FRAMES {
            file.extend(self.words(&[
                1_700_000_000 + us / 1_000_000,
                us % 1_000_000 * self.ticks_per_us,
                40,
                length,
            ]));
            file.extend(snapped(hosts, priority));
        }
        file
    }

    fn block(self, kind: u32, words: &[u32], bytes: &[u8]) -> Vec<u8> {
        let length = (12 + 4 * words.len() + bytes.len()) as u32;
        [self.words(&[kind, length]), self.words(words), bytes.to_vec(), self.words(&[length])].concat()
    }

    fn pcapng(self) -> Vec<u8> {
        let mut file = self.block(0x0a0d_0d0a, &[0x1a2b_3c4d, self.halves(1, 0), u32::MAX, u32::MAX], &[]);
        file.extend(self.block(1, &[self.halves(105, 0), 40], &[]));
        let resolution = 6 + self.ticks_per_us.ilog10() as u8;
        file.extend(self.block(
            1,
            &[self.halves(1, 0), 40, self.halves(9, 1)],
            &[resolution, 0, 0, 0, 0, 0, 0, 0],
        ));
        file.extend(self.block(0xbad, &[1, 2, 3], &[]));
        for (us, hosts, length, priority) in FRAMES {
            let ticks = (1_700_000_000_000_000 + u64::from(us)) * u64::from(self.ticks_per_us);
            file.extend(self.block(
                6,
                &[1, (ticks >> 32) as u32, ticks as u32, 40, length],
                &snapped(hosts, priority),
            ));
        }
        file
    }
}

#[test]
fn every_form_of_a_capture_gives_the_same_arrivals() {
    let lab = Lab::new("");
    for (big_endian, ticks_per_us) in [(false, 1), (true, 1), (false, 1000), (true, 1000)] {
        let writer = Writer { big_endian, ticks_per_us };
        for file in [writer.pcap(), writer.pcapng()] {
            std::fs::write(lab.path("capture"), file).unwrap();
            assert_eq!(lab.packets("--trace capture").0["drops"]["oversize"], 1);
            let packets = lab.read("packets.csv");
            assert!(
                packets.lines().skip(1).zip(EXPECTED).all(|(row, start)| row.starts_with(start)),
                "{packets}"
            );
        }
    }
}

#[test]
fn an_fcs_that_the_file_declares_is_counted_once() {
    let (lab, frame) = (Lab::new(""), snapped([1, 2], 0));
    for big_endian in [false, true] {
        let writer = Writer { big_endian, ticks_per_us: 1 };
        let pcapng = |bits: u8, flags: u32| {
            let section = writer.block(0x0a0d_0d0a, &[0x1a2b_3c4d, writer.halves(1, 0), 0, 0], &[]);
            let interface =
                writer.block(1, &[writer.halves(1, 0), 40, writer.halves(13, 1)], &[bits, 0, 0, 0]);
            let rest = [frame.clone(), writer.words(&[writer.halves(2, 4), flags, 0])].concat();
            [section, interface, writer.block(6, &[0, 0, 0, 40, 1522], &rest)].concat()
        };
        let header = writer.words(&[0xa1b2_c3d4, writer.halves(2, 4), 0, 0, 40, 0x2400_0001, 0, 0, 40, 1522]);
        for file in [[header, frame.clone()].concat(), pcapng(32, 1), pcapng(4, 1), pcapng(0, 4 << 5)] {
            std::fs::write(lab.path("capture"), file).unwrap();
            assert_eq!(lab.packets("--trace capture").0["totals"]["delivered"], 1);
            assert!(lab.read("packets.csv").contains("\n0,0,1,0,1522,"));
        }
    }
}

#[test]
fn a_damaged_capture_is_refused_by_frame_or_played_but_never_panics() {
    let (lab, writer) = (Lab::new(""), Writer { big_endian: false, ticks_per_us: 1 });
    for file in [writer.pcap(), writer.pcapng()] {
        std::fs::write(lab.path("capture"), &file[..file.len() - 9]).unwrap();
        assert_refused(&lab, "sim lab.toml --trace capture", &["frame 4", "ends in the middle"]);
        for (place, byte) in (4..file.len()).flat_map(|place| [(place, 0), (place, 0xff)]) {
            let mut damaged = file.clone();
            damaged[place] = byte;
            std::fs::write(lab.path("capture"), damaged).unwrap();
            let simulation = tandem::Simulation::from_toml("topology.stages = 1", &[]).unwrap();
            let outcome = simulation.with_trace(lab.path("capture")).unwrap().run();
            assert!(
                outcome.as_ref().err().is_none_or(|error| error.to_string().contains("frame")),
                "{outcome:?}"
            );
        }
    }
}
