use scenario::input::PortList;

#[test]
fn ranges_are_sorted_and_merged() {
    let list: PortList = " 12; 4 - 7, 0–3, 5,".parse().unwrap();
    assert_eq!((list.to_string().as_str(), list.count(), list.highest()), ("0-7,12", 9, 12));
    assert_eq!(list.to_set().as_slice(), [0, 1, 2, 3, 4, 5, 6, 7, 12]);
    assert_eq!("0-65535,65535".parse::<PortList>().unwrap().count(), 65_536);
}

#[test]
fn a_bad_list_gets_a_fix() {
    assert_eq!("7-0".parse::<PortList>().unwrap_err().fix, "write \"0-7\"");
    for text in ["", "-1", "65536", "0..7", "1 2", "1-2-3"] {
        assert!(text.parse::<PortList>().unwrap_err().fix.contains("\"0-7,12\""), "{text}");
    }
}
