//! All our flavours pass the suite, and broken ones do not.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use o3_flavours::conformance::{Nonconformance, Suite, check, check_in};
use o3_flavours::{Record, bounded, computed, hash_table, min, value_nodes};
use o3_kernel::{
    Env, Error, LanguageId, LanguageObject, NewObject, Operation, Result, SlotList, Slots, Symbol,
    Value, Values, WorldId,
};
use o3_worlds::Worlds;

fn record(slots: usize) -> LanguageObject {
    Record::new("record")
        .slots((0..slots).map(|number| format!("field-{number}")))
        .into()
}

#[test]
fn each_flavour_conforms() -> Result<()> {
    [hash_table(), value_nodes(), bounded(), computed()]
        .into_iter()
        .try_for_each(check)?;
    [1, 2, 3, 8, 16, 17, 300]
        .into_iter()
        .try_for_each(|slots| check(record(slots)))?;
    let mut env = Env::new();
    let min = min::language(&mut env)?;
    check_in(&env, min).and(check_in(&env, LanguageId::STANDARD))
}

#[test]
fn so_do_their_combinations() -> Result<()> {
    for storage in [hash_table(), record(4)] {
        let mut env = Env::new();
        let mut all = LanguageObject::new("all");
        for part in [storage, value_nodes(), bounded(), computed()] {
            all = all.derives_from(env.define_language(part)?);
        }
        let all = env.define_language(all)?;
        check_in(&env, all)?;
    }
    Ok(())
}

#[test]
fn two_storages_clash() -> Result<()> {
    let mut env = Env::new();
    let (hashed, record) = (
        env.define_language(hash_table())?,
        env.define_language(record(1))?,
    );
    let error = env.define_language(
        LanguageObject::new("both")
            .derives_from(hashed)
            .derives_from(record),
    );
    assert_eq!(
        error.unwrap_err().to_string(),
        "`hash-table` and `record` do not combine: both replace the slot storage"
    );
    assert_eq!(env.find_language("both"), None);
    Ok(())
}

/// Storage that never lets a slot go.
#[derive(Clone, Default)]
struct Hoarder(SlotList);

impl Slots for Hoarder {
    fn get(&self, name: &Symbol) -> Option<&Values> {
        self.0.get(name)
    }

    fn put(&mut self, name: &Symbol, values: Values) {
        self.0.put(name, values);
    }

    fn remove(&mut self, _: &Symbol) {}

    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values)) {
        self.0.each(visit);
    }
}

#[test]
fn storage_that_cannot_remove_fails() {
    let error = check(LanguageObject::new("broken").storage(Hoarder::default())).unwrap_err();
    assert!(
        error
            .downcast_ref::<Nonconformance>()
            .unwrap()
            .cause
            .to_string()
            .contains("after SlotDestroy")
    );
}

#[test]
fn storage_can_be_got_back_with_the_changes_of_a_world() -> Result<()> {
    let env = &mut Env::new();
    let kind = env.define_language(LanguageObject::new("own").storage(Hoarder::default()))?;
    let (object, slot) = (
        env.assert_object(NewObject::of(kind).slot("a", 1))?,
        Symbol::new("a"),
    );
    let changed = env.what_if(|env| {
        env.update_slots(object, &[(slot.clone(), Values::one(2))])?;
        env.storage::<Hoarder>(object)
    })?;
    assert_eq!(changed.get(&slot), Some(&Values::one(2)));
    assert_eq!(
        env.storage::<Hoarder>(object)?.get(&slot),
        Some(&Values::one(1))
    );
    assert!(env.storage::<SlotList>(object).is_err());
    Ok(())
}

/// A record that takes only what `is_valid`.
fn choosy(is_valid: fn(&[Value]) -> bool) -> LanguageObject {
    record(3).validate(move |env, object| {
        let slots = env.own_slots(object)?;
        let are_valid = slots.iter().all(|(_, values)| is_valid(values));
        are_valid.then_some(()).ok_or(Error::message("refused"))
    })
}

#[test]
fn a_flavour_may_refuse_values() -> Result<()> {
    check(choosy(|values| matches!(values, [Value::Int(100..)])))?;
    check(choosy(|values| {
        values.iter().all(|value| matches!(value, Value::Text(_)))
    }))?;

    let mut env = Env::new();
    let postcodes = env.define_language(choosy(|values| {
        values
            .iter()
            .all(|value| value.to_string().starts_with("LS"))
    }))?;
    assert_eq!(
        failed(check_in(&env, postcodes)),
        "some slot takes two values"
    );
    Suite::of(postcodes).values(["LS1", "LS2"]).check(&env)
}

fn failed(outcome: Result<()>) -> &'static str {
    outcome
        .unwrap_err()
        .downcast_ref::<Nonconformance>()
        .unwrap()
        .check
}

#[test]
fn a_refusal_must_leave_the_object_as_it_was() {
    let late = LanguageObject::new("late").wrap(Operation::SlotUpdate, |env, call, next| {
        let answer = next.call(env, call)?;
        (call.values().len() < 3)
            .then_some(answer)
            .ok_or(Error::message("too many"))
    });
    assert!(failed(check(late)).starts_with("slots hold what was written"));
}

#[test]
fn a_flavour_that_leaks_out_of_a_what_if_fails() -> Result<()> {
    const CHECK: &str = "a what-if leaves no trace";
    for operation in [
        Operation::ObjectAssert,
        Operation::SlotUpdate,
        Operation::ObjectDestroy,
    ] {
        let journal = LanguageObject::new("journal").wrap(operation, |env, call, next| {
            env.within(WorldId::ROOT, |env| env.assert_object(NewObject::new()))?;
            next.call(env, call)
        });
        assert_eq!(failed(check(journal)), CHECK);
    }

    let next_number = AtomicI64::new(0);
    let numbered =
        LanguageObject::new("numbered").wrap(Operation::ObjectAssert, move |env, call, next| {
            let number = Values::one(next_number.fetch_add(1, Ordering::Relaxed));
            env.update_slots(call.object()?, &[("number".into(), number)])?;
            next.call(env, call)
        });
    assert_eq!(failed(check(numbered)), CHECK);

    for writes_through in [true, false] {
        let (mut env, file) = (Env::new(), Arc::new(AtomicI64::new(0)));
        let writes = file.clone();
        let mirrored = env.define_language(LanguageObject::new("mirrored").wrap(
            Operation::SlotUpdate,
            move |env, call, next| {
                writes.fetch_add(
                    (writes_through || env.current_world() == WorldId::ROOT).into(),
                    Ordering::Relaxed,
                );
                next.call(env, call)
            },
        ))?;
        let outcome = Suite::of(mirrored)
            .outside(|| file.load(Ordering::Relaxed))
            .check(&env);
        assert_eq!(
            outcome.map_err(|error| failed(Err(error))).err(),
            writes_through.then_some(CHECK)
        );
    }
    Ok(())
}
