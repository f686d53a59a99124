//! A database in MaxMind's format, with three places.

pub(crate) const BERLIN: &str = "10.0.0.1";
/// 350 km from Berlin.
pub(crate) const COPENHAGEN: &str = "70.0.0.1";
/// 8,900 km from Berlin.
pub(crate) const TOKYO: &str = "130.0.0.1";
pub(crate) const NOWHERE: &str = "200.0.0.1";

/// The first two bits of an IPv4 address choose the place.
pub(crate) fn file() -> Vec<u8> {
    const NODES: u8 = 3;
    let places = [(52.52, 13.40), (55.68, 12.57), (35.68, 139.69)].map(|(latitude, longitude)| {
        map(&[(
            "location",
            map(&[("latitude", double(latitude)), ("longitude", double(longitude))]),
        )])
    });
    let pointer = |index: u8| NODES + 16 + index * places[0].len() as u8;
    let tree =
        [1, 2, pointer(0), pointer(1), pointer(2), NODES].map(|record| [0, 0, record]).concat();
    let short = |number| vec![0xa1, number];
    let metadata = map(&[
        ("binary_format_major_version", short(2)),
        ("binary_format_minor_version", short(0)),
        ("build_epoch", vec![1, 2, 1]),
        ("database_type", text("City")),
        ("description", map(&[])),
        ("ip_version", short(4)),
        ("languages", vec![0, 4]),
        ("node_count", vec![0xc1, NODES]),
        ("record_size", short(24)),
    ]);
    [tree, vec![0; 16], places.concat(), b"\xab\xcd\xefMaxMind.com".to_vec(), metadata].concat()
}

fn map(entries: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let body = entries.iter().flat_map(|(key, value)| [text(key), value.clone()].concat());
    [0xe0 | entries.len() as u8].into_iter().chain(body).collect()
}

fn text(text: &str) -> Vec<u8> {
    [&[0x40 | text.len() as u8], text.as_bytes()].concat()
}

fn double(number: f64) -> Vec<u8> {
    [&[0x68][..], &number.to_be_bytes()].concat()
}
