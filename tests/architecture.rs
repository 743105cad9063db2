//! The layers of the CLIPS crate use only those before them.

use std::fs;
use std::path::Path;

const LAYERS: [&[&str]; 6] = [
    &["reading"],
    &["tables"],
    &["runtime"],
    &["lint"],
    &["code", "construct", "rule"],
    &["library"],
];

#[test]
fn no_layer_of_clips_uses_a_later_one() {
    for (position, folders) in LAYERS.iter().enumerate() {
        for folder in *folders {
            for file in Path::new("languages/clips/src")
                .join(folder)
                .read_dir()
                .unwrap()
            {
                let path = file.unwrap().path();
                let text = fs::read_to_string(&path).unwrap();
                for later in LAYERS[position + 1..].concat() {
                    assert!(
                        !text.contains(&format!("crate::{later}")),
                        "{} uses {later}",
                        path.display()
                    );
                }
            }
        }
    }
}
