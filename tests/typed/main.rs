//! Structs as facts, `rule!`, and structs as flavours.

#![cfg(all(feature = "clips", feature = "data"))]

mod facts;
mod flavours;
mod rules;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use o3::flavours::conformance;
use o3::prelude::*;
use o3::typed::TypedError;
use o3::{Atom, Fact, Result, rule};

#[derive(Atom, Clone, Copy, Debug, PartialEq)]
enum Job {
    Salaried,
    SelfEmployed,
    #[o3(name = "none")]
    Idle,
}

#[derive(Atom, Clone, Copy, Debug, PartialEq)]
struct Cents(i64);

#[derive(Fact, Clone, Debug, PartialEq)]
struct Applicant {
    #[o3(key)]
    name: String,
    credit_score: u32,
    job: Job,
    guarantor: Option<String>,
    tags: Vec<String>,
}

#[derive(Fact, Clone, Debug, PartialEq)]
struct Debt {
    who: String,
    amount: u32,
}

#[derive(Fact, Clone, Debug, PartialEq, PartialOrd, Ord, Eq)]
struct Note {
    text: String,
}

fn applicant(name: &str, credit_score: u32) -> Applicant {
    Applicant {
        name: name.into(),
        credit_score,
        job: Job::Salaried,
        guarantor: None,
        tags: Vec::new(),
    }
}

fn debt(who: &str, amount: u32) -> Debt {
    Debt {
        who: who.into(),
        amount,
    }
}

/// Ann, Bob whom she guarantees, and Cy, with three debts.
fn people(env: &mut Env) -> Result<(RuleSystem, [Handle<Applicant>; 3])> {
    let rules = RuleSystem::main(env)?;
    let bob = Applicant {
        job: Job::SelfEmployed,
        guarantor: Some("ann".into()),
        tags: vec!["new".into(), "vip".into()],
        ..applicant("bob", 600)
    };
    let all = [
        rules.insert(env, applicant("ann", 700))?,
        rules.insert(env, bob)?,
        rules.insert(env, applicant("cy", 650))?,
    ];
    for one in [debt("ann", 5), debt("ann", 7), debt("bob", 20)] {
        rules.insert(env, one)?;
    }
    Ok((rules, all))
}

fn notes(env: &mut Env, rules: RuleSystem) -> Result<Vec<String>> {
    rules.run(env)?;
    let mut all = Vec::from_iter(rules.all::<Note>(env)?.into_iter().map(|note| note.text));
    all.sort();
    Ok(all)
}

/// The same people as CLIPS templates and as a script's kinds, with and without types.
const DECLARATIONS: [(&str, &str); 4] = [
    ("", ""),
    ("(deftemplate applicant (slot name) (slot credit-score) (slot job) (slot guarantor) (multislot tags))
      (deftemplate debt (slot amount) (slot who (type SYMBOL)))", ""),
    ("(deftemplate applicant (slot job (type STRING)) (slot name (type SYMBOL)) (slot credit_score (type INTEGER))
        (slot guarantor (type SYMBOL)) (multislot tags (type SYMBOL)) (slot branch (default leeds)))", ""),
    ("", "(defkind applicant name credit-score job guarantor (tags :multiple t)) (defkind debt (who :value-type 'symbol) amount)"),
];
