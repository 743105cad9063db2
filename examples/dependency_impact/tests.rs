//! The rules agree with a plain walk of the graph.

use std::collections::BTreeSet;
use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Package, leaving, metadata, ranking};

fn reached(packages: &[Package], without: Option<&str>) -> BTreeSet<usize> {
    let mut pending: Vec<_> = packages
        .iter()
        .filter(|p| p.is_member)
        .map(|p| &p.id)
        .collect();
    let mut seen = BTreeSet::new();
    while let Some(id) = pending.pop() {
        let index = packages.iter().position(|p| p.id == *id).unwrap();
        if Some(&*packages[index].name) != without && seen.insert(index) {
            pending.extend(&packages[index].needs);
        }
    }
    seen
}

fn by_walking(packages: &[Package], name: &str) -> Vec<String> {
    let gone = &reached(packages, None) - &reached(packages, Some(name));
    let mut titles: Vec<_> = gone
        .iter()
        .map(|&i| format!("{} {}", packages[i].name, packages[i].version))
        .collect();
    titles.sort();
    titles
}

#[test]
fn on_this_workspace() {
    // Only the packages of this platform have been downloaded.
    let version = String::from_utf8(
        Command::new(env!("CARGO"))
            .arg("-vV")
            .output()
            .unwrap()
            .stdout,
    )
    .unwrap();
    let host = version
        .lines()
        .find_map(|line| line.strip_prefix("host: "))
        .unwrap();
    let arguments = [
        "metadata",
        "--format-version",
        "1",
        "--filter-platform",
        host,
    ];
    let json = Command::new(env!("CARGO"))
        .args(arguments)
        .output()
        .unwrap()
        .stdout;
    let packages = metadata::read(&json[..]).unwrap();

    assert!(leaving(&packages, "imbl").unwrap().len() > 1);
    let ranked = ranking(&packages).unwrap();
    assert!(ranked.len() > 50 && ranked.is_sorted_by(|a, b| a.0 >= b.0));
    for (count, name) in ranked {
        assert_eq!(count, by_walking(&packages, name).len(), "{name}");
    }
}

#[test]
fn a_byte_order_mark_decides_the_encoding() {
    let json = concat!(
        "\u{feff}",
        r#"{"packages": [{"id": "a", "name": "café", "version": "1.0.0"}], "workspace_members": ["a"],"#,
        r#" "resolve": {"nodes": []}}"#,
    );
    let utf16 = json.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [json.as_bytes().to_vec(), utf16] {
        let packages = metadata::read(&bytes[..]).unwrap();
        assert_eq!(leaving(&packages, "café").unwrap(), ["café 1.0.0"]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn on_graphs_with_cycles_and_repeated_names(
        nodes in prop::collection::vec((0..8_u8, prop::bool::weighted(0.2), prop::collection::vec(0..12_usize, 0..4)), 12),
        dropped in 0..8_u8,
    ) {
        let package = |(index, (name, is_member, needs)): (usize, (u8, bool, Vec<usize>))| Package {
            id: index.to_string(),
            name: format!("p{name}"),
            version: format!("{index}.0.0"),
            is_member,
            needs: needs.iter().map(usize::to_string).collect(),
        };
        let packages: Vec<_> = nodes.into_iter().enumerate().map(package).collect();
        let name = format!("p{dropped}");
        prop_assert_eq!(leaving(&packages, &name).unwrap(), by_walking(&packages, &name));
    }
}
