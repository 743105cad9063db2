//! `rule!`, and why such a rule has not fired.

use super::*;

/// A rule notes the same, whoever has declared the kinds, before an image and after, and under the derived matcher.
#[track_caller]
fn check(rule: impl Fn() -> o3::typed::TypedRule, expected: &[&str]) {
    let play = |(clips, script), is_derived| {
        let env = &mut Env::new();
        env.clips().load("kinds.clp", clips)?;
        env.eval(script)?;
        if is_derived {
            env.eval("(change (current-system) (matcher derived-matcher))")?;
        }
        let (rules, _) = people(env)?;
        rules.add(env, rule())?;
        rules.catch_up(env)?;
        let mut resumed = env.fork();
        resumed.resume(&env.to_image()?)?;
        rules.check_invariants(env).unwrap();
        Ok::<_, o3::Error>([notes(env, rules)?, notes(&mut resumed, rules)?])
    };
    for declarations in DECLARATIONS {
        for is_derived in [false, true] {
            assert_eq!(
                play(declarations, is_derived).unwrap(),
                [expected; 2],
                "with {declarations:?}"
            );
        }
    }
}

#[test]
fn constants_and_tests() {
    const LEAST: u32 = 650;
    let outside = "cy".to_owned();
    check(
        || rule!(r: Applicant { name, job: Job::SelfEmployed } => Note { text: name }),
        &["bob"],
    );
    check(
        || rule!(r: Applicant { name: "ann", credit_score } => Note { text: credit_score.to_string() }),
        &["700"],
    );
    check(
        || rule!(r: Applicant { name, credit_score }, if credit_score >= LEAST && name != "ann" => Note { text: name }),
        &["cy"],
    );
    check(
        || rule!(r: Applicant { name, credit_score: s }, if s - 50 > 600 => Note { text: name }),
        &["ann"],
    );
    check(
        || rule!(r: Applicant { name, job }, if name.len() == 3 && job == Job::Salaried => Note { text: name }),
        &["ann"],
    );
    check(
        || rule!(r: Applicant { name }, if name.as_str() < "b" => Note { text: name }),
        &["ann"],
    );
    check(
        || {
            let outside = outside.clone();
            rule!(r: Applicant { name: (outside), .. } => Note { text: "yes" })
        },
        &["yes"],
    );
}

#[test]
fn options_and_vectors() {
    check(
        || rule!(r: Applicant { name, guarantor: None } => Note { text: name }),
        &["ann", "cy"],
    );
    check(
        || rule!(r: Applicant { name, guarantor: Some(_) } => Note { text: name }),
        &["bob"],
    );
    check(
        || rule!(r: Applicant { guarantor: Some(g) }, Debt { who: g, amount } => Note { text: format!("{g} {amount}") }),
        &["ann 5", "ann 7"],
    );
    check(
        || rule!(r: Applicant { guarantor } => Note { text: format!("{guarantor:?}") }),
        &["None", "Some(\"ann\")"],
    );
    check(
        || rule!(r: Applicant { name: "ann", guarantor }, Applicant { name, guarantor } => Note { text: name }),
        &["ann", "cy"],
    );
    check(
        || rule!(r: Applicant { tags has tag } => Note { text: tag }),
        &["new", "vip"],
    );
    check(
        || rule!(r: Applicant { name, tags has "vip" } => Note { text: name }),
        &["bob"],
    );
    check(
        || rule!(r: Applicant { tags } => Note { text: tags.join("+") }),
        &["", "new+vip"],
    );
}

#[test]
fn negations_and_bindings() {
    check(
        || rule!(r: Applicant { name }, not Debt { who: name } => Note { text: name }),
        &["cy"],
    );
    check(
        || rule!(r: Applicant { name }, exists (Debt { who: name, amount }, if amount < 10) => Note { text: name }),
        &["ann"],
    );
    check(
        || rule!(r: Applicant { name }, forall (Debt { who: name, amount }, if amount > 6) => Note { text: name }),
        &["bob", "cy"],
    );
    check(
        || rule!(r: Debt { amount }, let twice = 2 * amount, if twice > 12 => Note { text: format!("{twice}") }),
        &["14", "40"],
    );
    check(
        || rule!(r: Debt { amount: 5 }, for n in [1_u8, 2, 2] => Note { text: format!("{n}") }),
        &["1", "2"],
    );
    check(
        || rule!(r: Debt { amount }, Debt { who, amount: amount + 2 } => Note { text: who }),
        &["ann"],
    );
    check(
        || rule!(r: Applicant { name: same, guarantor: Some(same) } => Note { text: same }),
        &[],
    );
}

#[test]
fn aggregates() {
    check(
        || rule!(r: Applicant { name }, let owed = sum(amount) over Debt { who: name, amount } => Note { text: format!("{name} {owed}") }),
        &["ann 12", "bob 20", "cy 0"],
    );
    check(
        || rule!(r: let n = count() by who over Debt { who } => Note { text: format!("{who} {n}") }),
        &["ann 2", "bob 1"],
    );
    check(
        || rule!(r: let top = max(amount * 2) over Debt { amount }, let first = min(name) over Applicant { name } => Note { text: format!("{top} {first}") }),
        &["40 ann"],
    );
    check(
        || rule!(r: let all = collect(amount) over Debt { who: "ann", amount } => Note { text: format!("{}", all.iter().sum::<u32>()) }),
        &["12"],
    );
    check(
        || rule!(r: let none = sum(f64::from(amount)) over Debt { who: "cy", amount } => Note { text: format!("{none:?}") }),
        &["0.0"],
    );
}

#[test]
fn a_conclusion_rests_on_all_conditions_and_statements_on_none() -> Result<()> {
    let env = &mut Env::new();
    let (rules, [.., cy]) = people(env)?;
    rules.add(env, rule!(clear: Applicant { name }, not Debt { who: name } => Note { text: name }, Note { text: "some" }))?;
    let raise = rule! {
        raise: it @ Applicant { name, credit_score: 650 } => |env| {
            env.update(it, |it| it.credit_score += 1)?;
            rules.insert(env, Note { text: format!("{name} {}", "51".parse::<u8>()?) })?;
        }
    };
    rules.add(env, raise.priority(1))?;
    assert_eq!(notes(env, rules)?, ["cy", "cy 51", "some"]);
    assert_eq!(env.read(cy)?.credit_score, 651);
    rules.insert(env, debt("cy", 1))?;
    assert_eq!(notes(env, rules)?, ["cy 51"]);
    Ok(())
}

#[test]
fn an_error_in_a_rule_names_it_and_keeps_its_cause() -> Result<()> {
    let env = &mut Env::new();
    let (rules, _) = people(env)?;
    rules.add(env, rule!(read_names: Applicant { name: who, credit_score: 700 }, if who.parse::<u8>()? > 0 => Note { text: who }))?;
    let error = rules.run(env).unwrap_err();
    assert!(
        std::error::Error::source(&error)
            .unwrap()
            .is::<std::num::ParseIntError>()
    );
    assert!(
        error
            .to_string()
            .ends_with("in the rule `read-names` with ?who = \"ann\""),
        "{error}"
    );
    Ok(())
}

#[test]
fn why_not_for_one_applicant() -> Result<()> {
    let env = &mut Env::new();
    let (rules, [ann, bob, cy]) = people(env)?;
    let rule = rule!(approve: Applicant { name, credit_score }, if credit_score >= 650, not Debt { who: name } => Note { text: name });
    let approve = rules.add(env, rule)?;
    rules.run(env)?;
    let mut answers = String::new();
    for subject in [ann, bob, cy] {
        answers += &rules.why_not_for(env, approve, [subject])?.show(env)?;
    }
    answers += &rules
        .why_not_for(env, approve, [("name", "dee")])?
        .show(env)?;
    answers += &rules
        .why_not_for(env, approve, [("nmae", "dee")])
        .unwrap_err()
        .to_string();
    insta::assert_snapshot!(answers);
    Ok(())
}

#[test]
fn a_pattern_takes_subkinds_only_if_it_says_so() -> Result<()> {
    #[derive(Fact)]
    #[o3(extends = Debt)]
    struct Mortgage {
        who: String,
        amount: u32,
        years: u8,
    }
    let env = &mut Env::new();
    let rules = RuleSystem::new(env)?;
    rules.add(
        env,
        rule!(exact: Debt { who } => Note { text: format!("exact {who}") }),
    )?;
    rules.add(
        env,
        rule!(family: any Debt { who } => Note { text: format!("any {who}") }),
    )?;
    rules.insert(env, debt("ann", 1))?;
    rules.insert(
        env,
        Mortgage {
            who: "bob".into(),
            amount: 2,
            years: 25,
        },
    )?;
    assert_eq!(notes(env, rules)?, ["any ann", "any bob", "exact ann"]);
    Ok(())
}
