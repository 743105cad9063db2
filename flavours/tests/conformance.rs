//! All our flavours pass the suite, and broken ones do not.

use o3_flavours::conformance::{Nonconformance, check, check_in};
use o3_flavours::{Record, bounded, hash_table, min, value_nodes};
use o3_kernel::{Env, LanguageId, LanguageObject, Result, SlotList, Slots, Symbol, Values};

fn record(slots: usize) -> LanguageObject {
    Record::new("record")
        .slots((0..slots).map(|number| format!("field-{number}")))
        .into()
}

#[test]
fn each_flavour_conforms() -> Result<()> {
    [hash_table(), value_nodes(), bounded()]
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
        for part in [storage, value_nodes(), bounded()] {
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
