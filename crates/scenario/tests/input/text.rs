use scenario::input::{Error, Lines, read_text};
use std::io::{self, Cursor, Read};

fn lines_of(reader: impl Read + Send + 'static) -> Result<Vec<String>, Error> {
    let (mut lines, mut all) = (Lines::new("f".into(), reader)?, Vec::new());
    while lines.advance()? {
        all.push(lines.text().to_owned());
    }
    Ok(all)
}

#[test]
fn every_encoding_and_line_ending_gives_the_same_lines() {
    // Lines of an odd length put a CRLF and a surrogate pair across the edge of some read.
    let lines = ["a = 1.5µs 𝄞!", ""].repeat(70_000);
    for ending in ["\n", "\r\n", "\r"] {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}{}{ending}", lines.join(ending));
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for (index, bytes) in [text.into_bytes(), little, big].into_iter().enumerate() {
                assert!(lines_of(Cursor::new(bytes)).unwrap() == lines, "{ending:?} {mark:?} {index}");
            }
        }
    }
}

#[test]
fn a_legacy_code_page_keeps_its_micro_sign() {
    assert_eq!(lines_of(&b"caf\xe9\n1\xb5s"[..]).unwrap(), ["café", "1µs"]);
}

#[test]
fn a_stray_byte_leaves_the_rest_of_its_line_alone() {
    assert_eq!(lines_of(&b"1\xc2\xb5s # caf\xe9"[..]).unwrap(), ["1µs # café"]);
}

#[test]
fn what_is_not_text_is_named() {
    for (bytes, cause) in [
        (&b"\x1f\x8b\x08\0"[..], "gzip"),
        (b"PK\x03\x04", "spreadsheet"),
        (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
        (b"\x7fELF\x02\x01\x01\0", "binary"),
    ] {
        assert!(lines_of(bytes).unwrap_err().problem().contains(cause), "{cause}");
    }
}

#[test]
fn an_endless_line_is_refused() {
    let error = lines_of(b"first\n".chain(io::repeat(b'x'))).unwrap_err();
    assert_eq!((error.line(), error.problem()), (Some(2), "the line is longer than 1MiB"));
}

#[test]
fn a_file_that_is_too_large_missing_or_a_folder_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("large");
    assert_eq!(read_text(&path).unwrap_err().problem(), "there is no such file");
    assert_eq!(read_text(folder.path()).unwrap_err().problem(), "this is a folder");
    std::fs::write(&path, format!("{}\n", "x".repeat(1023)).repeat(16 * 1024 + 1)).unwrap();
    assert_eq!(read_text(&path).unwrap_err().problem(), "the file is larger than 16MiB");
}

#[test]
fn an_error_prints_its_place_and_no_control_character() {
    let error = Error::new("bad", "fix it").in_origin("a.toml").on_line(7, "x = \x1b[2J").at_key("credit.x");
    assert_eq!(error.to_string(), "a.toml:7: credit.x: bad\n    7 | x = \\u{1b}[2J\n  help: fix it");
}
