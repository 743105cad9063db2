//! Loan approval on the host's own structs: a what-if, a sweep, a merge, why and why-not.

use o3::prelude::*;

#[derive(o3::Atom, Clone, Copy)]
enum Job {
    Salaried,
    Freelance,
}

#[derive(o3::Fact)]
struct Applicant {
    #[o3(key)]
    name: String,
    score: u32,
    job: Job,
}

#[derive(o3::Fact)]
struct Debt {
    who: String,
    amount: u32,
}

#[derive(o3::Fact)]
struct Fraud {
    who: String,
}

#[derive(o3::Fact, Debug, PartialEq)]
struct Approved {
    #[o3(key)]
    who: String,
}

fn main() -> o3::Result<()> {
    let env = &mut Env::new();
    let rules = RuleSystem::new(env)?;
    RuleSystem::keep_history(env, true);
    let approve = o3::rule! {
        approve: Applicant { name, score, job: Job::Salaried }, if score >= 650,
            not Fraud { who: name },
            let owed = sum(amount) over Debt { who: name, amount }, if owed < 10_000
        => Approved { who: name } since "{name} scores {score} and owes {owed}"
    };
    let approve = rules.add(env, approve)?;
    let (name, score, job) = ("ann".into(), 610, Job::Freelance);
    let ann = rules.insert(env, Applicant { name, score, job })?;
    let (who, amount) = ("ann".into(), 4_000);
    rules.insert(env, Debt { who, amount })?;
    rules.run(env)?;

    let why_not = env.what_if(|env| {
        env.update(ann, |ann| ann.job = Job::Salaried)?;
        rules.why_not_for(env, approve, [ann])?.show(env)
    })?;
    println!("If Ann had a salary, {why_not}");

    let outcomes = env.sweep(&[600, 650, 700], |env, &score| {
        env.update(ann, |ann| (ann.job, ann.score) = (Job::Salaried, score))?;
        rules.run(env)?;
        Ok((score, rules.all::<Approved>(env)?))
    });
    for outcome in outcomes {
        println!("With a salary and a score of {:?}", outcome.result?);
    }

    // Neither change is enough alone.
    let (hired, scored) = (env.open_world()?, env.open_world()?);
    env.within(hired, |env| env.update(ann, |ann| ann.job = Job::Salaried))?;
    env.within(scored, |env| env.update(ann, |ann| ann.score = 720))?;
    let both = env.merge(hired, scored)?;
    env.within(both, |env| {
        rules.run(env)?;
        let approved = rules.get::<Approved>(env, "ann")?.expect("she has both");
        println!("\n{}", rules.why(env, approved.id())?.show(env)?);
        Ok(())
    })?;
    let changes = rules.diff_of::<Approved>(env, WorldId::ROOT, both)?;
    assert_eq!(changes.added, [Approved { who: "ann".into() }]);
    Ok(())
}

#[test]
fn it_runs() -> o3::Result<()> {
    main()
}
