//! After any changes in any worlds and forks, Rete's conflict set is what the derived matcher finds.

mod support;

use std::collections::BTreeSet;

use o3_flavours::{Record, hash_table};
use o3_interface::Objects;
use o3_kernel::{
    Env, LanguageId, NewObject, NewWorld, ObjectId, Procedure, Result, Symbol, Value, WorldId,
};
use o3_rbs::{
    Condition, Instantiation, Library, Rule, RuleSystem, Strategy as Order, derived_matcher,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use support::{config, data};

const KINDS: [&str; 3] = ["record", "hash-table", "standard"];
const SLOTS: [&str; 3] = ["a", "b", "many"];

fn variable() -> impl Strategy<Value = &'static str> {
    select(&["?x", "?y", "?z"][..])
}

fn pattern() -> impl Strategy<Value = String> {
    let term = prop_oneof![5 => variable(), 1 => select(&["0", "1", "?", "(?x ?y)"][..])];
    let slot = prop_oneof![8 => select(&["a", "b"][..]), 3 => Just("many has"), 1 => select(&["?s", "many all"][..])];
    let fields = prop::collection::vec(
        (slot, term).prop_map(|(slot, term)| format!("({slot} {term})")),
        0..3,
    );
    let kind = select(
        &[
            "record",
            "record",
            "hash-table",
            "standard",
            "standard :subkinds",
            "record :subkinds",
            "",
        ][..],
    );
    (select(&["", "", "?o", "?p"][..]), kind, fields)
        .prop_map(|(label, kind, fields)| format!("({label} {kind} {})", fields.join(" ")))
}

fn condition() -> impl Strategy<Value = String> {
    let test = prop_oneof![
        (variable(), variable()).prop_map(|(a, b)| format!("(test differ {a} {b})")),
        Just("(test has-odd-a ?o)".to_owned()),
        Just("(test always)".to_owned()),
        (variable(), variable()).prop_map(|(a, b)| format!("(bind {a} as-list {b})")),
        variable().prop_map(|a| format!("(each {a} all-of-many ?o)")),
        variable().prop_map(|a| format!("(each {a} zero-and-one)")),
        Just("(test records-are-even)".to_owned()),
    ];
    prop_oneof![6 => pattern(), 1 => test].prop_recursive(3, 8, 3, |inner| {
        let some = prop::collection::vec(inner.clone(), 1..3).prop_map(|all| all.join(" "));
        let head = select(&["not", "not", "exists", "forall", "or", "and"][..]);
        let summary = select(&["?n (count)", "?m (sum ?w)", "?n (min ?w) (by ?k)", "?m (max ?w)", "?all (collect ?w) (by ?k)", "?n (count) (by ?k)", "?m (fold ?w 0 add subtract)", "?n (fold ?w 0 add) (by ?k)"][..]);
        prop_oneof![
            4 => inner,
            4 => (head, some.clone()).prop_map(|(head, inner)| format!("({head} {inner})")),
            1 => (summary, some).prop_map(|(summary, inner)| format!("(aggregate {summary} (record (a ?w) (b ?k)) {inner})")),
        ]
    })
}

#[derive(Clone, Debug)]
enum Step {
    Fork,
    OpenWorld(Option<Index>),
    /// The kind, the values of its slots, the collection, and perhaps a prototype.
    Create(usize, [i64; 3], usize, Option<Index>),
    Set(Index, usize, i64),
    Add(Index, i64),
    Remove(Index, i64),
    Inherit(Index, Index),
    Strip(Index, usize),
    Delete(Index),
    Join(Index, usize, bool),
    Delegate(bool),
    AddRule(Vec<String>),
    DeleteRule(Index),
    Reprioritise(Index, i64),
    Strategy(Order),
    Check,
}

fn step() -> impl Strategy<Value = Step> {
    let (any, number) = (any::<Index>, || 0..3_i64);
    prop_oneof![
        1 => Just(Step::Fork),
        3 => prop::option::weighted(0.3, any()).prop_map(Step::OpenWorld),
        14 => (0..3_usize, [number(), number(), number()], 0..2_usize, prop::option::weighted(0.1, any())).prop_map(|(k, v, c, p)| Step::Create(k, v, c, p)),
        8 => (any(), 0..2_usize, number()).prop_map(|(o, s, n)| Step::Set(o, s, n)),
        3 => (any(), number()).prop_map(|(o, n)| Step::Add(o, n)),
        2 => (any(), number()).prop_map(|(o, n)| Step::Remove(o, n)),
        3 => (any(), any()).prop_map(|(o, p)| Step::Inherit(o, p)),
        3 => (any(), 0..3_usize).prop_map(|(o, s)| Step::Strip(o, s)),
        3 => any().prop_map(Step::Delete),
        2 => (any(), 0..2_usize, prop::bool::ANY).prop_map(|(o, c, joins)| Step::Join(o, c, joins)),
        1 => prop::bool::ANY.prop_map(Step::Delegate),
        9 => prop::collection::vec(condition(), 0..4).prop_map(Step::AddRule),
        1 => any().prop_map(Step::DeleteRule),
        1 => (any(), number()).prop_map(|(r, n)| Step::Reprioritise(r, n)),
        1 => select(&[Order::Breadth, Order::Lex, Order::Mea, Order::RuleOrder][..]).prop_map(Step::Strategy),
        8 => Just(Step::Check),
    ]
}

#[derive(Clone)]
struct Branch {
    env: Env,
    worlds: Vec<WorldId>,
    objects: Vec<ObjectId>,
    rules: Vec<ObjectId>,
}

struct Fixture {
    system: RuleSystem,
    /// The fact base, and a collection that it may delegate to.
    collections: [ObjectId; 2],
    kinds: [LanguageId; 3],
}

fn start() -> Result<(Branch, Fixture)> {
    let mut env = Env::new();
    env.define_function("differ", |a: Value, b: Value| a != b);
    env.define_function("always", || true);
    env.define_function("as-list", |a: Value| vec![a, 1.into()]);
    env.define_function("zero-and-one", || vec![0, 1, 0]);
    env.define_function("all-of-many", |env: &mut Env, o: ObjectId| {
        match env.exists(o) {
            true => env.object(o).all::<i64>("many"),
            false => Ok(Vec::new()),
        }
    });
    env.define_function("add", |a: i64, b: i64| a + b);
    env.define_function("subtract", |a: i64, b: i64| a - b);
    env.define_function("has-odd-a", |env: &mut Env, o: ObjectId| {
        Ok(env.exists(o) && env.object(o).all::<i64>("a")? == [1])
    });
    env.define_language(Record::new("record").slots(SLOTS).slot("ISA"))?;
    env.define_language(hash_table())?;
    let library = Library::of(&mut env)?;
    let board = library.new_collection(&mut env, &[])?;
    let (private, rules) = (
        library.new_collection(&mut env, &[board])?,
        library.new_collection(&mut env, &[])?,
    );
    let fixture = Fixture {
        system: RuleSystem::over(&mut env, rules, private)?,
        collections: [private, board],
        kinds: KINDS.map(|kind| env.find_language(kind).unwrap()),
    };
    let (system, record) = (fixture.system, fixture.kinds[0]);
    env.define_function("records-are-even", move |env: &mut Env| {
        Ok(system.count(env, record)? % 2 == 0)
    });
    Ok((
        Branch {
            env,
            worlds: vec![WorldId::ROOT],
            objects: Vec::new(),
            rules: Vec::new(),
        },
        fixture,
    ))
}

/// The names of functions become the functions, so that rules can share tests.
fn linked(env: &Env, data: &Value) -> Value {
    match data {
        Value::Symbol(name) => env.global(name).unwrap_or(data).clone(),
        Value::Pair(_) => Value::list(data.items().map(|item| linked(env, item))),
        _ => data.clone(),
    }
}

fn perform(branch: &mut Branch, fixture: &Fixture, step: Step) -> Result<()> {
    let env = &mut branch.env;
    let [objects, rules] = [&branch.objects, &branch.rules]
        .map(|all| Vec::from_iter(all.iter().copied().filter(|&o| env.exists(o))));
    match step {
        Step::Create(kind, values, collection, prototype) => {
            let new = NewObject::of(fixture.kinds[kind]);
            let new = match prototype.filter(|_| !objects.is_empty()) {
                Some(prototype) => new.prototype(*prototype.get(&objects)),
                None => SLOTS
                    .into_iter()
                    .zip(values)
                    .fold(new, |new, (slot, value)| new.slot(slot, value)),
            };
            branch.objects.push(env.assert_object(new)?);
            env.add_member(
                fixture.collections[collection],
                branch.objects[branch.objects.len() - 1],
            )?;
        }
        Step::AddRule(conditions) => {
            let conditions = conditions
                .iter()
                .map(|text| Condition::from_data(linked(env, &data(text))));
            let rule = conditions.fold(Rule::new(format!("r{}", branch.rules.len())), Rule::when);
            // A test of a variable that nothing binds is refused.
            branch.rules.extend(fixture.system.add_rule(env, rule));
        }
        Step::Delegate(delegates) => env
            .object(fixture.collections[0])
            .set_all("ISA", delegates.then_some(fixture.collections[1]))?,
        Step::Strategy(order) => fixture.system.set_strategy(env, order)?,
        Step::Check => check(env, fixture.system)?,
        Step::DeleteRule(rule) if !rules.is_empty() => env.object(*rule.get(&rules)).delete()?,
        Step::Reprioritise(rule, n) if !rules.is_empty() => {
            env.object(*rule.get(&rules)).set("priority", n)?
        }
        _ if objects.is_empty() => {}
        Step::Set(object, slot, n) => env.object(*object.get(&objects)).set(SLOTS[slot], n)?,
        Step::Add(object, n) => env.object(*object.get(&objects)).add("many", n)?,
        Step::Remove(object, n) => drop(env.object(*object.get(&objects)).remove("many", n)?),
        Step::Inherit(object, parent) => env
            .object(*object.get(&objects))
            .set("ISA", *parent.get(&objects))?,
        Step::Strip(object, slot) => env
            .object(*object.get(&objects))
            .set_all(SLOTS[slot], None::<i64>)?,
        Step::Delete(object) => env.object(*object.get(&objects)).delete()?,
        Step::Join(object, collection, true) => env
            .add_member(fixture.collections[collection], *object.get(&objects))
            .map(drop)?,
        Step::Join(object, collection, false) => env
            .remove_member(fixture.collections[collection], *object.get(&objects))
            .map(drop)?,
        _ => {}
    }
    Ok(())
}

fn written(rule: ObjectId, facts: &Value, bindings: impl Iterator<Item = Value>) -> String {
    // What is collected comes in the order of matching, which is each matcher's own.
    let sorted = |binding: Value| {
        let mut words: Vec<_> = binding.items().map(Value::to_string).collect();
        words.sort();
        if words.contains(&"?all".into()) {
            words.join(" ")
        } else {
            binding.to_string()
        }
    };
    let mut bindings: Vec<_> = bindings.map(sorted).collect();
    bindings.sort();
    format!("{rule} {facts} {bindings:?}")
}

fn check(env: &mut Env, system: RuleSystem) -> Result<()> {
    let pair = |(name, value): &(Symbol, Value)| Value::cons(Value::symbol(name), value.clone());
    let found = system.conflict_set(env)?.into_iter();
    let mut rete: Vec<_> = found
        .map(|one| {
            written(
                one.rule(),
                &one.facts().to_vec().into(),
                one.bindings().iter().map(pair),
            )
        })
        .collect();

    let (rules, facts) = (system.rule_base(env)?, system.fact_base(env)?);
    let (facts, matcher): (Value, Procedure) =
        (Library::objects(env, facts)?.into(), derived_matcher());
    let mut derived = Vec::new();
    for rule in Library::objects(env, rules)? {
        let conditions = env.object(rule).get("conditions")?;
        for one in matcher
            .call(env, &[conditions, facts.clone()])?
            .to::<Vec<o3_kernel::Pair>>()?
        {
            derived.push(written(rule, one.head(), one.tail().items().cloned()));
        }
    }
    rete.sort();
    derived.sort();
    assert_eq!(rete, derived);
    system.check_invariants(env)?;

    let by_index = system.query(env, [Condition::from_data(data("(record (a 1))"))])?;
    let by_scan = system.query(env, [Condition::from_data(data("(record (a ?x))"))])?;
    let ones = by_scan
        .iter()
        .filter(|found| found.bindings()[0].1 == 1.into());
    let facts = |found: &Instantiation| found.facts()[0];
    assert_eq!(
        BTreeSet::from_iter(by_index.iter().map(facts)),
        ones.map(facts).collect()
    );
    Ok(())
}

/// Once its rules and facts are gone, a world's network and memories are empty.
fn check_nothing_leaks(branch: &mut Branch, system: RuleSystem) -> Result<()> {
    let env = &mut branch.env;
    for object in branch
        .rules
        .iter()
        .step_by(2)
        .chain(&branch.objects)
        .chain(&branch.rules)
    {
        if env.exists(*object) {
            env.object(*object).delete()?;
            system.catch_up(env)?;
        }
    }
    assert_eq!(system.size(env)?, (0, 0));
    Ok(())
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn rete_agrees_with_the_derived_matcher(steps in prop::collection::vec((any::<Index>(), any::<Index>(), step()), 10..70)) {
        let (first, fixture) = start().unwrap();
        let mut branches = vec![first];
        for (which, world, step) in steps {
            let branch = which.get_mut(&mut branches);
            let world = *world.get(&branch.worlds);
            match step {
                Step::Fork => {
                    let fork = branch.clone();
                    branches.push(fork);
                }
                Step::OpenWorld(second) => {
                    let second = second.map_or(world, |second| *second.get(&branch.worlds));
                    branch.worlds.push(branch.env.assert_world(NewWorld::new().under(world).under(second)).unwrap());
                }
                step => {
                    branch.env.push_world(world).unwrap();
                    perform(branch, &fixture, step).unwrap();
fixture.system.check_invariants(&branch.env).unwrap();
                    branch.env.pop_world();
                }
            }
        }
        for mut branch in branches {
            for world in branch.worlds.clone().into_iter().rev() {
                branch.env.push_world(world).unwrap();
                check(&mut branch.env, fixture.system).unwrap();
                check_nothing_leaks(&mut branch, fixture.system).unwrap();
                branch.env.pop_world();
            }
        }
    }
}
