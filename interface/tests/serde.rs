//! Any serde type goes in as an object and comes back out.

use std::collections::BTreeMap;
use std::fmt::Debug;

use o3_interface::{Objects, to_object};
use o3_kernel::{Env, NewObject};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;

fn round_trip<T: Serialize + DeserializeOwned + PartialEq + Debug>(data: T) {
    let mut env = Env::new();
    let object = env.assert_object(to_object(&data).unwrap()).unwrap();
    assert_eq!(env.object(object).read::<T>().unwrap(), data);
}

/// On its own, as a field, and inside a sequence.
fn everywhere<T: Serialize + DeserializeOwned + PartialEq + Debug + Clone>(data: T) {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Holder<T> {
        field: T,
        maybe: Option<T>,
        one: Vec<T>,
    }
    round_trip(Holder {
        field: data.clone(),
        maybe: Some(data.clone()),
        one: vec![data.clone()],
    });
    round_trip((data.clone(), data.clone()));
    round_trip(data);
}

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
enum Shape {
    Dot,
    Circle(f64),
    Line(i32, i32),
    Box { wide: u8, tall: Option<u8> },
}

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
#[serde(tag = "type")]
enum Tagged {
    Plain,
    Listed { items: Vec<u8> },
}

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
struct Flat {
    id: u32,
    #[serde(flatten)]
    rest: BTreeMap<String, Vec<i8>>,
}

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
struct Meters(f32);

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
struct Nothing;

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
struct NoFields {}

#[test]
fn scalars() {
    everywhere((true, 'é', -3_i8, 0.1_f32, String::from(":text")));
    everywhere(u64::MAX);
    everywhere(i128::MIN);
    everywhere(f64::INFINITY);
    everywhere(Meters(1.5));
    everywhere(());
    everywhere(Nothing);
    everywhere(NoFields {});
}

#[test]
fn options_of_any_depth() {
    [None, Some(None), Some(Some(None)), Some(Some(Some(())))]
        .into_iter()
        .for_each(everywhere);
    [None, Some(vec![]), Some(vec![None]), Some(vec![Some(1)])]
        .into_iter()
        .for_each(everywhere);
}

#[test]
fn sequences_and_maps() {
    [
        vec![],
        vec![vec![]],
        vec![vec![1]],
        vec![vec![1, 2], vec![]],
    ]
    .into_iter()
    .for_each(everywhere);
    everywhere([7_u8]);
    everywhere(BTreeMap::from([((1, 2), "a".to_owned())]));
    for key in ["Name", "", ":", "%value"] {
        everywhere(BTreeMap::from([(key.to_owned(), 1)]));
    }
    everywhere(BTreeMap::<u8, u8>::new());
}

#[test]
fn enums() {
    [
        Shape::Dot,
        Shape::Circle(2.0),
        Shape::Line(1, 2),
        Shape::Box {
            wide: 1,
            tall: None,
        },
    ]
    .into_iter()
    .for_each(everywhere);
    [
        Tagged::Plain,
        Tagged::Listed { items: vec![] },
        Tagged::Listed { items: vec![1] },
    ]
    .into_iter()
    .for_each(everywhere);
    everywhere(Flat {
        id: 1,
        rest: BTreeMap::from([("a".into(), vec![1])]),
    });
}

#[test]
fn json_keeps_its_shape() {
    [
        json!(null),
        json!([]),
        json!({}),
        json!([[1]]),
        json!({"a": [1], "b": {"c": null}, "d": [], "e": 1.5}),
    ]
    .into_iter()
    .for_each(everywhere);
}

#[derive(Deserialize, PartialEq, Debug)]
struct Van {
    wheels: u8,
    limit: u32,
}

#[test]
fn fields_are_inherited_and_a_misfit_names_its_slot() -> o3_kernel::Result<()> {
    let mut env = Env::new();
    let vehicle = env.assert_object(NewObject::new().slot("wheels", 4))?;
    let van = env.assert_object(NewObject::new().slot("ISA", vehicle).slot("limit", 110))?;
    assert_eq!(
        env.object(van).read::<Van>()?,
        Van {
            wheels: 4,
            limit: 110
        }
    );

    env.object(van).set("limit", "fast")?;
    let error = env.object(van).read::<Van>().unwrap_err();
    assert_eq!(
        error.to_string(),
        "invalid type: string \"fast\", expected u32, in the slot `limit`"
    );
    Ok(())
}
