//! Both languages agree with brute force.

use std::collections::BTreeSet;

use o3::prelude::*;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::{Concept, Domain, Network, Terminology, environment, report};

/// A thing in a model: its qualities, and for each role how many fillers it has and what they are like.
/// Fillers that are all alike are enough to refute any subsumption that does not hold.
#[derive(Clone)]
struct Thing {
    qualities: u8,
    roles: Vec<Option<(u32, Thing)>>,
}

fn things(roles: usize, depth: u32) -> Vec<Thing> {
    let fillers = if depth == 0 {
        Vec::new()
    } else {
        things(roles, depth - 1)
    };
    let ways: Vec<_> = (1..=3)
        .flat_map(|count| fillers.iter().map(move |f| Some((count, f.clone()))))
        .chain([None])
        .collect();
    let plain = (0..4)
        .map(|qualities| Thing {
            qualities,
            roles: Vec::new(),
        })
        .collect();
    (0..roles).fold(plain, |all: Vec<Thing>, _| {
        let with = |thing: &Thing, way: &Option<_>| Thing {
            roles: [&thing.roles[..], std::slice::from_ref(way)].concat(),
            ..*thing
        };
        all.iter()
            .flat_map(|thing| ways.iter().map(move |way| with(thing, way)))
            .collect()
    })
}

fn describes(concept: &Concept, thing: &Thing) -> bool {
    let number = |name: &Symbol| name.as_str().parse::<usize>().unwrap();
    let count = |role| {
        thing.roles[number(role)]
            .as_ref()
            .map_or(0, |(count, _)| *count)
    };
    match concept {
        Concept::Primitive(name) => thing.qualities >> number(name) & 1 == 1,
        Concept::And(parts) => parts.iter().all(|part| describes(part, thing)),
        Concept::All(role, inner) => thing.roles[number(role)]
            .iter()
            .all(|(_, filler)| describes(inner, filler)),
        Concept::AtLeast(least, role) => count(role) >= *least,
        Concept::AtMost(most, role) => count(role) <= *most,
        Concept::Named(_) => unreachable!(),
    }
}

fn concept(roles: usize, depth: u32) -> BoxedStrategy<Concept> {
    let name = |count: usize| (0..count).prop_map(|n| Symbol::from(n.to_string()));
    let mut part = name(2).prop_map(Concept::Primitive).boxed();
    if depth > 0 {
        part = prop_oneof![
            part,
            (0..3_u32, name(roles)).prop_map(|(n, role)| Concept::AtLeast(n, role)),
            (0..3_u32, name(roles)).prop_map(|(n, role)| Concept::AtMost(n, role)),
            (name(roles), concept(roles, depth - 1))
                .prop_map(|(role, inner)| Concept::All(role, Box::new(inner))),
        ]
        .boxed();
    }
    prop::collection::vec(part, 1..4)
        .prop_map(Concept::And)
        .boxed()
}

/// Half the concepts are defined in the root and the rest in a world, which must leave the root as it was.
fn classifies_as_the_models_say(concepts: &[Concept], things: &[Thing]) {
    let env = &mut environment().unwrap();
    let terms = Terminology::new(env).unwrap();
    let all: Vec<_> = [Concept::And(Vec::new())]
        .iter()
        .chain(concepts)
        .cloned()
        .collect();
    let name = |index: usize| {
        if index == 0 {
            "thing".to_owned()
        } else {
            format!("c{index}")
        }
    };
    let extents: Vec<BTreeSet<usize>> = all
        .iter()
        .map(|c| {
            (0..things.len())
                .filter(|&t| describes(c, &things[t]))
                .collect()
        })
        .collect();
    let is_above =
        |a: usize, b: usize| extents[a] != extents[b] && extents[a].is_superset(&extents[b]);
    let check = |env: &mut Env, count: usize| {
        for index in 0..count {
            let above: Vec<_> = (0..count)
                .filter(|&a| is_above(a, index) && !extents[..a].contains(&extents[a]))
                .collect();
            let direct = above
                .iter()
                .filter(|&&a| !above.iter().any(|&b| is_above(a, b)));
            assert_eq!(
                terms.parents(env, &name(index)).unwrap(),
                direct.map(|&a| name(a).into()).collect()
            );
        }
    };
    let half = all.len() / 2;
    (1..half).for_each(|index| terms.define(env, &name(index), &all[index]).unwrap());
    env.what_if(|env| {
        (half..all.len()).try_for_each(|index| terms.define(env, &name(index), &all[index]))?;
        check(env, all.len());
        Ok(())
    })
    .unwrap();
    check(env, half);
}

fn domain() -> impl Strategy<Value = Domain> {
    prop_oneof![
        (-2..3_i64, 0..6_i64).prop_map(|(low, width)| Domain::Interval(low, low + width)),
        prop::collection::btree_set(-2..8_i64, 1..6)
            .prop_map(|values| Domain::Set(values.into_iter().collect())),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn nested_concepts(concepts in prop::collection::vec(concept(1, 2), 4..14)) {
        classifies_as_the_models_say(&concepts, &things(1, 2));
    }

    #[test]
    fn concepts_with_two_roles(concepts in prop::collection::vec(concept(2, 1), 4..14)) {
        classifies_as_the_models_say(&concepts, &things(2, 1));
    }

    #[test]
    fn search_finds_just_the_assignments_that_hold(
        domains in prop::collection::vec(domain(), 4),
        constraints in prop::collection::vec((select(&["sum", "less", "differ"][..]), Just(vec![0_usize, 1, 2, 3]).prop_shuffle()), 0..5),
    ) {
        let env = &mut environment().unwrap();
        let (network, names) = (Network::new(env).unwrap(), ["w", "x", "y", "z"]);
        names.iter().zip(&domains).for_each(|(name, domain)| network.variable(env, name, domain).unwrap());
        for (generic, order) in &constraints {
            let variables: Vec<_> = order.iter().take(if *generic == "sum" { 3 } else { 2 }).map(|&v| names[v]).collect();
            network.constrain(env, generic, &variables).unwrap();
        }

        let mut expected = vec![Vec::new()];
        for domain in &domains {
            let values = || (-2..8).filter(|&value| domain.within(value, value).bounds().is_some());
            expected = expected.iter().flat_map(|start| values().map(move |value| [&start[..], &[value]].concat())).collect();
        }
        expected.retain(|values| constraints.iter().all(|(generic, order)| match (*generic, values[order[0]], values[order[1]]) {
            ("sum", a, b) => a + b == values[order[2]],
            ("less", a, b) => a < b,
            (_, a, b) => a != b,
        }));
        prop_assert_eq!(network.solutions(env).unwrap(), expected);
        prop_assert_eq!(&network.domain(env, &"w".into()).unwrap(), &domains[0]);
    }
}

#[test]
fn thousands_of_concepts() {
    let env = &mut environment().unwrap();
    let terms = Terminology::new(env).unwrap();
    terms
        .define(env, "c0", &Concept::Primitive("q0".into()))
        .unwrap();
    for index in 1..5000 {
        let parts = vec![
            Concept::named(&format!("c{}", (index - 1) / 6)),
            Concept::Primitive(format!("q{index}").into()),
        ];
        terms
            .define(env, &format!("c{index}"), &Concept::And(parts))
            .unwrap();
    }
    assert_eq!(terms.parents(env, "c4999").unwrap(), ["c833".into()].into());
}

#[test]
fn both_live_in_one_environment() {
    insta::assert_snapshot!(report().unwrap().join("\n"), @r"
    a bicycle is directly under {light}
    with two-wheelers, under {two-wheeler}; without, still {light}
    propagation leaves the front wheel Interval(16, 25)
    search finds [[16, 28, 44], [17, 28, 45], [18, 26, 44], [19, 26, 45]]
    ");
}
