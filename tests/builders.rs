//! The typed builders mean what the script forms of the same names do.

use o3::prelude::*;
use o3::{Memo, Result};

#[test]
fn conditions() -> Result<()> {
    let env = &mut Env::new();
    let system = RuleSystem::new(env)?;
    let valve = env.define_language(Record::new("valve").slots(["line", "state"]))?;
    for (line, state) in [(1, "open"), (1, "shut"), (2, "open")] {
        system.make(
            env,
            NewObject::of(valve).slot("line", line).slot("state", state),
        )?;
    }
    let on_line = || Pattern::of(valve).slot("line", var("line"));

    let all_open = Condition::all_of([
        on_line().into(),
        Condition::for_all(
            on_line().slot("state", var("state")),
            Condition::test(["state"], |state: String| state == "open"),
        ),
    ]);
    let found = system.query(env, [all_open])?;
    assert_eq!(found.len(), 1);
    assert_eq!(found[0].get::<i64>("line")?, 2);

    let found = system.query(env, [Pattern::of(valve).some_slot("slot", "shut")])?;
    assert_eq!(found.len(), 1);
    assert_eq!(found[0].get::<Symbol>("slot")?, Symbol::new("state"));
    Ok(())
}

#[test]
fn inheritance_options() -> Result<()> {
    let env = &mut Env::new();
    let plant = env.assert_object(NewObject::new().slot("voltage", 400))?;
    let pump = NewObject::new().slot("part-of", plant);
    let pump = env.assert_object(
        pump.slot_options("part-of", Options::new().to_inherit_by_shortest_path()),
    )?;
    assert_eq!(env.object(pump).get::<i64>("voltage")?, 400);

    let by_isa = Options::new().inherit_through(["ISA"]);
    assert_eq!(env.object(pump).with(&by_isa).find::<i64>("voltage")?, None);

    let stored = Options::new().memo_values(Memo::Store);
    assert_eq!(env.object(pump).with(&stored).get::<i64>("voltage")?, 400);
    env.object(plant).set("voltage", 230)?;
    assert_eq!(env.object(pump).get::<i64>("voltage")?, 400);
    Ok(())
}
