//! The set-up of a host. `host.o3i` was saved by this very code, so it must stay as it is.

use o3::prelude::*;

pub(crate) struct Host {
    pub(crate) env: Env,
    pub(crate) rules: RuleSystem,
    pub(crate) applicant: LanguageId,
    pub(crate) approved: LanguageId,
    pub(crate) tally: ObjectId,
}

pub(crate) fn set_up() -> o3::Result<Host> {
    let mut env = Env::new();
    env.eval("(define limit 650)")?;
    let rules = RuleSystem::main(&mut env)?;
    let applicant = env.define_language(Record::new("applicant").slots(["name", "score"]))?;
    let approved = env.define_language(Record::new("approved").slot("name"))?;
    let tally = env.assert_object(NewObject::new().slot("approvals", 0))?;
    let approve = move |env: &mut Env, name: Value| {
        let so_far: i64 = env.object(tally).get("approvals")?;
        env.object(tally).set("approvals", so_far + 1)?;
        rules.make(env, NewObject::of(approved).slot("name", name))
    };
    let pattern = Pattern::of(applicant).slot("name", var("name"));
    let rule = Rule::new("approve")
        .logical(pattern.slot("score", var("score")))
        .when(Condition::test(["score"], |score: i64| score >= 650))
        .when(Condition::test(["name"], |name: String| name != "eve"))
        .then(["name"], approve);
    rules.add_rule(&mut env, rule)?;
    Ok(Host {
        env,
        rules,
        applicant,
        approved,
        tally,
    })
}
