//! Structs as facts: keys, differences, and templates.

use super::*;

#[test]
fn keys() -> Result<()> {
    #[derive(Fact, Debug, PartialEq)]
    struct Seat {
        #[o3(key)]
        row: String,
        #[o3(key)]
        number: u8,
        price: Cents,
        holder: Option<Handle<Applicant>>,
    }
    for (clips, script) in DECLARATIONS {
        let env = &mut Env::new();
        env.clips().load("kinds.clp", clips)?;
        env.eval(script)?;
        let (rules, [ann, ..]) = people(env)?;
        assert_eq!(
            (rules.get(env, "ann")?, rules.get::<Applicant>(env, "dee")?),
            (Some(ann), None)
        );
        assert_eq!(rules.insert(env, applicant("ann", 700))?, ann);
        assert_eq!(rules.handle_of(env, &applicant("ann", 700))?, Some(ann));
        let taken = rules.insert(env, applicant("ann", 1)).unwrap_err();
        assert!(matches!(
            taken.downcast_ref(),
            Some(TypedError::KeyTaken { .. })
        ));
        let moved = env
            .update(ann, |ann| (ann.name, ann.credit_score) = ("anne".into(), 1))
            .unwrap_err();
        assert!(matches!(
            moved.downcast_ref(),
            Some(TypedError::KeyChanged("name"))
        ));
        assert_eq!(env.read(ann)?, applicant("ann", 700));

        assert_eq!(rules.get::<Seat>(env, ("a", 1))?, None);
        assert_eq!(env.find_language("seat"), None, "a look defines no kind");
        let seat = rules.insert(
            env,
            Seat {
                row: "a".into(),
                number: 1,
                price: Cents(950),
                holder: Some(ann),
            },
        )?;
        assert_eq!(rules.get(env, ("a", 1))?, Some(seat));
        assert_eq!(
            (env.read(seat)?.holder, env.read(seat)?.price),
            (Some(ann), Cents(950))
        );
    }
    Ok(())
}

#[test]
fn differences_by_type() -> Result<()> {
    let env = &mut Env::new();
    let (rules, [ann, bob, _]) = people(env)?;
    let (old_bob, world) = (env.read(bob)?, env.open_world()?);
    env.within(world, |env| {
        env.update(bob, |bob| (bob.guarantor, bob.job) = (None, Job::Idle))?;
        env.remove(ann)?;
        rules.insert(env, applicant("dee", 1))?;
        let first = rules.handles::<Debt>(env)?[0];
        env.update(first, |debt| debt.amount = 6)
    })?;
    let people = rules.diff_of::<Applicant>(env, WorldId::ROOT, world)?;
    assert_eq!(
        (people.added, people.removed),
        (vec![applicant("dee", 1)], vec![applicant("ann", 700)])
    );
    assert_eq!(
        people.changed,
        [(
            old_bob.clone(),
            Applicant {
                guarantor: None,
                job: Job::Idle,
                ..old_bob
            }
        )]
    );
    let debts = rules.diff_of::<Debt>(env, WorldId::ROOT, world)?;
    assert_eq!(
        (debts.added, debts.removed, debts.changed),
        (vec![debt("ann", 6)], vec![debt("ann", 5)], vec![])
    );
    Ok(())
}

#[test]
fn a_template_enforces_its_types_and_gives_its_defaults() -> Result<()> {
    let env = &mut Env::new();
    let program = "(deftemplate debt (slot who) (slot amount (type INTEGER) (range 1 99)) (slot id (default-dynamic (gensym*))))
        (deftemplate note (slot text (type INTEGER)))
        (deftemplate applicant (slot name) (slot credit-score) (slot job (allowed-values salaried)) (slot guarantor) (multislot tags))
        (defrule owes (debt (who ann) (amount ?n) (id ?id)) => (println ?n \" \" ?id))";
    env.clips().load("debts.clp", program)?;
    let rules = RuleSystem::main(env)?;
    let owed = rules.insert(env, debt("ann", 5))?;
    rules.run(env)?;
    env.update(owed, |debt| debt.amount = 6)?;
    rules.run(env)?;
    assert_eq!(env.take_output(), "5 gen1\n6 gen1\n");

    let errors = [
        rules.insert(env, debt("ann", 100)).unwrap_err(),
        env.update(owed, |debt| debt.amount = 0).unwrap_err(),
        rules.insert(env, Note { text: "a".into() }).unwrap_err(),
        rules
            .insert(
                env,
                Applicant {
                    job: Job::Idle,
                    ..applicant("ann", 1)
                },
            )
            .unwrap_err(),
    ];
    insta::assert_snapshot!(errors.map(|error| error.to_string()).join("\n"));
    assert_eq!(rules.all::<Debt>(env)?, [debt("ann", 6)]);
    Ok(())
}

#[test]
fn what_does_not_fit_is_an_error_that_names_the_slot() -> Result<()> {
    #[derive(Fact)]
    struct Size {
        bytes: u64,
    }
    let env = &mut Env::new();
    let (rules, [ann, ..]) = people(env)?;
    env.object(ann.id()).set("job", Value::symbol("pirate"))?;
    let error = env.read(ann).unwrap_err().to_string();
    assert_eq!(
        error,
        "expected one of salaried, self-employed, none, found pirate\n  in the slot `job`"
    );
    let error = rules.insert(env, Size { bytes: u64::MAX }).unwrap_err();
    assert!(matches!(
        error.downcast_ref(),
        Some(TypedError::TooLarge(u64::MAX))
    ));
    env.eval("(defkind note words)")?;
    assert_eq!(
        rules.all::<Note>(env).unwrap_err().to_string(),
        "`note` has no slot `text`; its slots are (words)"
    );
    Ok(())
}
