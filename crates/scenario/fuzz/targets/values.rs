//! Text decoding, quantities and port lists. What is read prints as a text that reads the same.

#![no_main]

use scenario::input::quantity::{
    format_rate, format_size, format_time, parse_number, parse_rate, parse_size, parse_time,
};
use scenario::input::{Lines, PortList};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(mut lines) = Lines::new("fuzz".into(), std::io::Cursor::new(bytes.to_vec())) else { return };
    while lines.advance().unwrap_or(false) {
        let text = lines.text();
        assert!(!text.contains(['\n', '\r', '\0']));
        if let Ok(time) = parse_time(text) {
            assert_eq!(parse_time(&format_time(time)), Ok(time));
        }
        if let Ok(rate) = parse_rate(text) {
            assert_eq!(parse_rate(&format_rate(rate)), Ok(rate));
        }
        if let Ok(size) = parse_size(text) {
            assert_eq!(parse_size(&format_size(size)), Ok(size));
        }
        if let Ok(number) = parse_number(text) {
            assert!(number.is_finite());
        }
        if let Ok(ports) = text.parse::<PortList>() {
            assert_eq!(ports.to_string().parse(), Ok(ports));
        }
    }
});
