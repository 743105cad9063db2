//! The laws of the disjunctive substitution lattice, and the thesis's examples.

mod support;

use o3_kernel::{Symbol, Value};
use o3_rbs::lattice::{Disjunction, Substitution, match_rule, match_term};
use proptest::prelude::*;
use support::{config, data};

fn element() -> impl Strategy<Value = Disjunction> {
    let substitution = prop::collection::btree_map(0..3_u8, 0..2_i64, 0..4).prop_map(|pairs| {
        let bind = |all: Substitution, (n, value): (u8, i64)| {
            all.with(&Symbol::from(format!("?{n}")), &value.into())
        };
        pairs
            .into_iter()
            .try_fold(Substitution::default(), bind)
            .unwrap()
    });
    prop::collection::vec(substitution, 0..4).prop_map(Disjunction::from_iter)
}

fn term(atoms: &'static [&'static str]) -> impl Strategy<Value = Value> {
    let atom = prop::sample::select(atoms).prop_map(Value::symbol);
    atom.prop_recursive(3, 8, 3, |inner| {
        prop::collection::vec(inner, 0..3).prop_map(Value::from)
    })
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn it_is_a_bounded_distributive_lattice(a in element(), b in element(), c in element()) {
        prop_assert_eq!((a.meet(&a), a.join(&a)), (a.clone(), a.clone()));
        prop_assert_eq!((a.meet(&b), a.join(&b)), (b.meet(&a), b.join(&a)));
        prop_assert_eq!(a.meet(&b).meet(&c), a.meet(&b.meet(&c)));
        prop_assert_eq!(a.join(&b).join(&c), a.join(&b.join(&c)));
        prop_assert_eq!((a.meet(&a.join(&b)), a.join(&a.meet(&b))), (a.clone(), a.clone()));
        prop_assert_eq!(a.meet(&b.join(&c)), a.meet(&b).join(&a.meet(&c)));
        prop_assert_eq!((a.meet(&Disjunction::top()), a.join(&Disjunction::bottom())), (a.clone(), a.clone()));
        prop_assert_eq!(a.is_within(&b), a.meet(&b) == a);
    }

    #[test]
    fn an_element_keeps_only_its_most_general_members(a in element(), b in element()) {
        let all = a.join(&b);
        prop_assert!(all.iter().all(|one| all.iter().filter(|other| one.extends(other)).count() == 1));
    }

    #[test]
    fn matching_undoes_instantiation(pattern in term(&["a", "?x", "?y"]), x in term(&["a", "b"]), y in term(&["a", "b"])) {
        let given = Substitution::default().with(&"?x".into(), &x).and_then(|s| s.with(&"?y".into(), &y)).unwrap();
        let datum = given.instantiate(&pattern).unwrap();
        let found = match_term(&pattern, &datum).unwrap();
        prop_assert!(given.extends(&found));
        prop_assert_eq!(found.instantiate(&pattern), Some(datum));
    }
}

fn conclusions(patterns: &str, conclusion: &str, database: &str) -> String {
    let [patterns, database] =
        [patterns, database].map(|list| data(list).to::<Vec<Value>>().unwrap());
    Value::list(
        match_rule(&patterns, &database)
            .iter()
            .map(|one| one.instantiate(&data(conclusion))),
    )
    .to_string()
}

#[test]
fn the_example_of_figure_3_1() {
    assert_eq!(
        conclusions("((f ?x) (g ?y))", "(?x ?y)", "((f 1) (f 2) (g 3) (g 4))"),
        "((1 3) (1 4) (2 3) (2 4))"
    );
}

#[test]
fn the_sample_data_of_figure_5_1() {
    let database = "((f a) (f b) (f c) (g a) (g b) (h a b) (if q r) q)";
    assert_eq!(
        conclusions("((f ?x) (g ?y) (h ?x ?y))", "(p ?x ?y)", database),
        "((p a b))"
    );
    assert_eq!(conclusions("((if ?x ?y) ?x)", "?y", database), "(r)");
}

#[test]
fn a_variable_without_a_value_leaves_a_term_undefined() {
    assert_eq!(Substitution::default().instantiate(&data("(f ?x)")), None);
}
