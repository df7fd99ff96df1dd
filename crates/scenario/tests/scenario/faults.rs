//! Every fault gives its file, line, key and fix.

use crate::{keys, load};
use scenario::input::Error;

/// The fault of `text`, which must be at `key` on its last line.
fn fault(text: &str, key: &str) -> Error {
    let error = load(text, &[]).err().unwrap_or_else(|| panic!("this loads:\n{text}"));
    let place = (error.origin(), error.line(), error.key());
    assert_eq!(place, (Some("scenario"), Some(text.lines().count() as u64), Some(key)), "{error}");
    assert!(!error.fix().is_empty() && !error.fix().contains("docs/"), "{error}");
    error
}

#[test]
fn every_key_refuses_a_value_of_the_wrong_shape() {
    for key in keys::all() {
        fault(&format!("{}\n{} = {{ nonsense = 1 }}", key.heading(), key.name()), &key.first());
    }
}

#[test]
fn every_misspelt_key_gets_the_right_one() {
    for key in keys::all() {
        let doubled = &key.name()[key.name().len() - 1..];
        let error =
            fault(&format!("{}\n{}{doubled} = 1", key.heading(), key.name()), &(key.first() + doubled));
        assert_eq!(error.fix(), format!("did you mean \"{}\"?", key.name()));
    }
}

#[test]
fn every_misspelt_choice_gets_the_right_one() {
    for key in keys::all() {
        for choice in key.choices() {
            let error = fault(&format!("{}\n{} = '{choice}z'", key.heading(), key.name()), &key.first());
            assert!(error.fix().starts_with(&format!("did you mean \"{choice}\"?")), "{error}");
        }
    }
}

#[test]
fn a_fault_says_how_to_fix_it() {
    for (text, key, fix) in [
        (
            "ingress.class_buffer = 1522\n[[class]]\nid = 0\nheader = 8",
            "class.0.header",
            "ingress.class_buffer",
        ),
        ("[topolgy]", "topolgy", "\"topology\""),
        ("[credit]\nunti = 1", "credit.unti", "\"unit\""),
        ("[credit]\nxyzzy = 1", "credit.xyzzy", "unit, subunit"),
        ("[credit]\nduration = '1ms'", "credit.duration", "at the top"),
        ("[[traffic]]\nweight = 2", "traffic.0.weight", "under [[flow]]"),
        ("[traffic]", "traffic", "double brackets"),
        ("[[credit]]", "credit", "single brackets"),
        ("duration = 10", "duration", "\"10ms\""),
        ("duration = '0s'", "duration", "\"1ms\""),
        ("duration = '1ms'\nwarmup = '1ms'", "warmup", "longer than warmup"),
        ("seed = -1", "seed", "0 or more"),
        ("seed = '1.0.0'", "seed", "such as 4"),
        ("mtu = '2MiB'", "mtu", "1B to 1MiB"),
        ("mtu = '512KiB'", "mtu", "credit.buffer at least \"512KiB\""),
        ("[topology]\nradix = 7", "topology.radix", "6 or 8"),
        ("[topology]\nport_rate = '12.5GB/s'", "topology.port_rate", "\"100G\""),
        ("[topology]\nspeedup = nan", "topology.speedup", "a number"),
        ("[credit]\nsubunit = 0", "credit.subunit", "divisor"),
        ("[credit]\nsubunit = 48", "credit.subunit", "\"32B\""),
        ("[credit]\nmax_grant = 5", "credit.max_grant", "at least 6"),
        ("[ingress]\nbuffer = 1521", "ingress.buffer", "\"1522B\""),
        ("[[flow]]\nweight = 0", "flow.0.weight", "0.000001 to"),
        ("[[traffic]]\n[[traffic]]\nto = '60-64'", "traffic.1.to", "0 to 63"),
        ("[[traffic]]\nfrom = 3\nto = 3", "traffic.0.to", "another port"),
        ("[[traffic]]\nload = 50", "traffic.0.load", "0 to 1"),
        ("[[traffic]]\nload = 'saturated'", "traffic.0.load", "\"saturate\""),
        ("[[traffic]]\nclass = 8", "traffic.0.class", "0 to 7"),
        ("[[traffic]]\nsize = 9000", "traffic.0.size", "raise mtu"),
        ("[[traffic]]\ntrace = 'absent.csv'", "traffic.0.trace", "relative to the scenario"),
        ("topology.kind = 'link'\n[[traffic]]\nto = 1", "traffic.0.to", "write 0"),
        ("port = [{ id = 0 }]", "port.0.device", "add device"),
        ("[[port]]\nid = 0\ndevice = 'a'\n[[port]]\ndevice = 'b'\nid = 0", "port.1.id", "of its own"),
        ("[[traffic]]\n[[traffic]]\nload = 0,5", "traffic.1.load", "load = \"0,5\""),
        ("[switch]\ndelay = 1us", "switch.delay", "delay = \"1us\""),
        ("name = “a”", "name", "straight quotes"),
        ("seed =\u{a0}1", "seed", "no-break"),
        ("[credit]\nunit = 64\nunit = 128", "credit.unit", "once"),
        ("seed = 1\nSeed = 2", "seed", "once"),
    ] {
        let error = fault(text, key);
        assert!(error.fix().contains(fix), "{error}");
    }
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let large = "topology = { radix = 256, stages = 2 }\n";
    let all_queues = "[[flow]]\nfrom = '0-65535'\n";
    for (text, key, limit) in [
        ("[topology]\nradix = 32768\nstages = 14".into(), "topology.stages", "65536 ports"),
        ("[topology]\nstages = 4000000000".into(), "topology.stages", "1 to 16"),
        ("[[traffic]]\n".repeat(4_097), "traffic.4096", "at most 4096"),
        ("[[flow]]\n".repeat(65_537), "flow.65536", "at most 65536"),
        (format!("{large}{}", "[[traffic]]\n".repeat(65)), "traffic.64.from", "1048576 generators"),
        (format!("topology.kind = 'link'\n{}", all_queues.repeat(257)), "flow.256.from", "16777216 ports"),
        (format!("{} = 1", "k".repeat(257)), &"k".repeat(257), "256 bytes"),
    ] {
        let error = fault(&text, key);
        assert!(error.to_string().contains(limit), "{error}");
    }
}

#[test]
fn deep_nesting_overflows_no_stack() {
    let list = format!("a = {}{}", "[".repeat(100_000), "]".repeat(100_000));
    for text in [&list, &format!("a = {}", "{a=".repeat(100_000)), &format!("{}a = 1", "a.".repeat(100_000))]
    {
        assert!(load(text, &[]).unwrap_err().problem().contains("not valid TOML"));
        assert!(load("", &[text]).is_err());
    }
}

#[test]
fn what_is_legal_but_likely_not_meant_gets_a_warning() {
    for (text, key) in [
        ("[topology]\nkind = 'link'\nradix = 4", "topology.radix"),
        ("dtable.w = 8\n[[flow]]\npriority = 0", "dtable.w"),
        ("credit.scheduler = 'none'\n[[flow]]\nweight = 1\npriority = 1", "flow.0.priority"),
        ("[[traffic]]\nload = 0.6\n[[traffic]]\nload = 0.6", "traffic.1.load"),
        ("[[traffic]]\n[[traffic]]\nload = 'saturate'\narrivals = 'constant'", "traffic.1.arrivals"),
    ] {
        let scenario = load(text, &[]).unwrap();
        assert_eq!(scenario.warnings().iter().map(Error::key).collect::<Vec<_>>(), [Some(key)]);
    }
}
