//! Imports inside the crate run one way: `lib.rs` lists the modules in paragraphs, and each may use only those of
//! the paragraphs above its own.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

fn files_in(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| files_in(&entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

#[test]
fn a_module_imports_only_from_the_layers_below() {
    let root = fs::read_to_string("src/lib.rs").unwrap();
    let mut layers = HashMap::new();
    for (layer, paragraph) in root.split("\n\n").enumerate() {
        let names = paragraph.lines().filter_map(|line| {
            line.trim_start_matches("pub ")
                .strip_prefix("mod ")?
                .strip_suffix(';')
        });
        layers.extend(names.map(|name| (name, layer)));
    }
    assert!(layers.len() > 10);
    for (module, layer) in &layers {
        for file in files_in(&Path::new("src").join(module)) {
            let text = fs::read_to_string(&file).unwrap();
            let code = text
                .lines()
                .filter(|line| !line.trim_start().starts_with("//"));
            for path in code.flat_map(|line| line.split("crate::").skip(1)) {
                let used = path
                    .split(|c: char| !c.is_alphanumeric() && c != '_')
                    .next()
                    .unwrap();
                let is_below = layers.get(used).is_some_and(|other| other < layer);
                assert!(
                    is_below || used == *module,
                    "{} uses crate::{path}",
                    file.display()
                );
            }
        }
    }
}
