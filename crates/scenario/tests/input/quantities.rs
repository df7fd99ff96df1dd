use primitives::{Rate, Time};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use scenario::input::quantity::*;

#[test]
fn a_rate_reads_however_it_is_typed() {
    for text in ["100G", "100g", "100 Gbps", "100Gb/s", " 100 Gbit/s ", "100GbE", "0.1T", "0,1 T", "1e11bps"]
    {
        assert_eq!(parse_rate(text), Ok(Rate::from_bps(100_000_000_000)), "{text}");
    }
}

#[test]
fn a_rate_in_bytes_is_never_taken_for_bits() {
    for text in ["12.5GB/s", "12.5 GBps", "12.5GB", "12.5 GBPS", "12.5 gbytes/s", "12500MB/sec"] {
        let fix = parse_rate(text).unwrap_err().fix;
        assert_eq!(fix, "write \"100G\" if you meant bytes, or \"12.5G\" if you meant bits", "{text}");
    }
    for text in ["100", "0G", "-1G", "G", "", "100 Gpps", "12.5 GByte", "0.5bps", "1e30G"] {
        assert!(parse_rate(text).unwrap_err().fix.contains("\"100G\""), "{text}");
    }
}

#[test]
fn a_time_reads_exactly_however_it_is_typed() {
    for text in
        ["1.5us", "1.5 µs", "1.5μs", "1,5 US", "1500ns", "1_500 ns", "1.5e-6s", ".0015ms", "1.5\u{a0}us"]
    {
        assert_eq!(parse_time(text), Ok(Time::from_ps(1_500_000)), "{text}");
    }
    assert_eq!(parse_time("0"), Ok(Time::ZERO));
    assert_eq!(parse_time("2 min"), parse_time("120s"));
    assert_eq!(parse_time("8639999.999999999999s"), Ok(Time::from_ps(LONGEST_TIME.ps() - 1)));
}

#[test]
fn a_time_with_no_unit_is_refused_with_an_example() {
    assert_eq!(parse_time("10").unwrap_err().fix, "add one, such as \"10ns\" or \"10ms\"");
    assert!(parse_time("0.25").unwrap_err().fix.contains("\"0.25ns\""));
}

#[test]
fn a_time_that_the_clock_cannot_hold_is_refused() {
    // 2⁶⁴ ps would wrap to zero.
    for (text, cause) in [
        ("101d", "too long"),
        ("18446744073709551616ps", "too long"),
        ("1e9999s", "too long"),
        ("0.5ps", "whole number"),
        ("1e-9999s", "whole number"),
        ("-1ns", "negative"),
        ("1m", "no known unit"),
        ("1,500us", "thousands or a fraction"),
    ] {
        assert!(parse_time(text).unwrap_err().problem.contains(cause), "{text}");
    }
}

#[test]
fn a_size_is_bytes_and_never_bits() {
    for (text, bytes) in
        [("1518", 1518), ("64 bytes", 64), ("4 kB", 4000), ("4KiB", 4096), ("1.5mib", 3 << 19)]
    {
        assert_eq!(parse_size(text), Ok(bytes), "{text}");
    }
    for text in ["4Mb", "4 kbit", "512 bits"] {
        assert!(parse_size(text).unwrap_err().problem.contains("reads as bits"), "{text}");
    }
    for text in ["1.5B", "1,518B", "1e20", "20000000TiB", "big"] {
        assert!(parse_size(text).is_err(), "{text}");
    }
}

#[test]
fn a_number_is_finite_and_not_negative() {
    for text in ["0.5", "0,5", "5e-1", "50%", "50 %", "+.5"] {
        assert_eq!(parse_number(text), Ok(0.5), "{text}");
    }
    for text in ["nan", "inf", "1e999", "-0.5", "0.5.5", "half", ""] {
        assert!(parse_number(text).is_err(), "{text}");
    }
}

#[test]
fn what_is_printed_reads_back_exactly() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..5_000 {
        let round = [10u64.pow(random.random_range(0..13)), 1 << random.random_range(0..42)];
        let count = random.random_range(1..1_000_000) * round[random.random_range(0..2)];
        assert_eq!(parse_time(&format_time(Time::from_ps(count))), Ok(Time::from_ps(count)));
        assert_eq!(parse_rate(&format_rate(Rate::from_bps(count))), Ok(Rate::from_bps(count)));
        assert_eq!(parse_size(&format_size(count)), Ok(count));
    }
}

#[test]
fn any_text_gives_a_value_or_a_fix() {
    let pieces =
        ["0", "9", "99999999999999", ".", ",", "e", "-", "_", " ", "µ", "İ", "T", "i", "B", "s", "d", "%"];
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for _ in 0..20_000 {
        let text: String =
            (0..random.random_range(0..7)).map(|_| pieces[random.random_range(0..pieces.len())]).collect();
        let faults = [
            parse_time(&text).err(),
            parse_rate(&text).err(),
            parse_size(&text).err(),
            parse_number(&text).err(),
        ];
        assert!(faults.iter().flatten().all(|fault| !fault.fix.is_empty()), "{text}");
    }
}
