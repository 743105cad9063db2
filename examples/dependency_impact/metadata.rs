//! The part of `cargo metadata` that the example needs.

use std::collections::HashMap;
use std::error::Error;
use std::io::Read;

use serde::Deserialize;

#[derive(Debug, Deserialize)]
pub(crate) struct Package {
    pub(crate) id: String,
    pub(crate) name: String,
    pub(crate) version: String,
    #[serde(skip)]
    pub(crate) is_member: bool,
    #[serde(skip)]
    pub(crate) needs: Vec<String>,
}

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
    workspace_members: Vec<String>,
    resolve: Option<Resolve>,
}

#[derive(Deserialize)]
struct Resolve {
    nodes: Vec<Node>,
}

#[derive(Deserialize)]
struct Node {
    id: String,
    dependencies: Vec<String>,
}

pub(crate) fn read(mut input: impl Read) -> Result<Vec<Package>, Box<dyn Error>> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    // PowerShell adds a byte-order mark, and may turn the text into UTF-16. `decode` follows the mark.
    let (json, _, _) = encoding_rs::UTF_8.decode(&bytes);
    let metadata: Metadata = serde_json::from_str(&json)
        .map_err(|cause| format!("the input is not the output of cargo metadata: {cause}"))?;
    let nodes = metadata
        .resolve
        .ok_or("the input has no resolve graph; leave out --no-deps")?
        .nodes;
    let mut needs: HashMap<_, _> = nodes
        .into_iter()
        .map(|node| (node.id, node.dependencies))
        .collect();
    let complete = |package: Package| Package {
        is_member: metadata.workspace_members.contains(&package.id),
        needs: needs.remove(&package.id).unwrap_or_default(),
        ..package
    };
    Ok(metadata.packages.into_iter().map(complete).collect())
}
