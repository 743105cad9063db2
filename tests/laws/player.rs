//! Playing commands in a real environment, through the languages and the public API alone.

use o3::Settlement;
use o3::data::{Database, Synced};
use o3::prelude::*;
use o3::rules::{Budget, Cause, Stop};
use o3::{Contents, Result};

use crate::database::File;
use crate::firings::Match;
use crate::model::{Cell, LIMIT, Thing};
use crate::program::{Items, Setting, Trouble, VALUES, Winner};

const TEMPLATES: &str = "
(defmodule MAIN (export ?ALL))
(deftemplate part (slot id) (slot v)) (deftemplate seen (slot v))
(defmodule SHIP (import MAIN ?ALL))";

const KINDS: &str = "
(defkind gate (id :index t) v) (defkind tag name) (defkind link to v) (defkind lit v) (defkind dark v)
(object 'model (base (0))) (object 'safe (cash (1)))
(defkind works part) (defkind lamp ISA volts) (object 'mains (volts (5)))";

const ASSUMPTIONS: &str = "
(make lamp (ISA 'mains)) (assume works (part 'fuse))
(defrule blows :at 0 (works (part fuse)) (lamp (volts 240)) => (contradiction))";

pub(crate) const LOOKS: [&str; 9] = [
    "(count lit)",
    "(agenda)",
    "(query ((item (v ?v)) (lit (v ?v))) ?v)",
    "(query ((aggregate ?n (count) (gate (v 1)))) ?n)",
    "(changes)",
    "(for-each why (facts lit))",
    "(fact? item (id 1) (v 9))",
    "(ask ((tag (name ?n))) ?n)",
    "(consistent?)",
];

/// An action whose numbers have been given their meaning.
#[derive(Debug)]
pub(crate) enum Command {
    Make(Thing, i64),
    Delete(Thing),
    Write(Cell, i64),
    WakeDemons,
    Focus,
    Fire(u64),
    Run,
    Observe,
}

/// All that a command has shown. Lists are in the order in which the environment has them.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Outcome {
    pub(crate) printed: Vec<Match>,
    pub(crate) is_refused: bool,
    pub(crate) is_quiescent: bool,
    pub(crate) is_inconsistent: bool,
    pub(crate) facts: Vec<String>,
    pub(crate) agenda: Vec<Match>,
    pub(crate) clips_rules: Vec<i64>,
    /// The facts that the explanations of conclusions end in, and whether each is given.
    pub(crate) grounds: Vec<(String, bool)>,
    /// For each fact, the rule that explains it.
    reasons: Vec<String>,
    focus: String,
}

pub(crate) struct Player {
    pub(crate) env: Env,
    pub(crate) worlds: Vec<WorldId>,
    rules: RuleSystem,
    setting: Setting,
    database: Option<File>,
}

#[derive(o3::Fact)]
struct Item {
    id: i64,
    v: i64,
    u: i64,
    #[o3(computed)]
    sum: i64,
    base: Option<i64>,
    #[o3(name = "ISA")]
    parent: Option<ObjectId>,
}

impl Player {
    pub(crate) fn new(setting: Setting) -> Result<Self> {
        let mut env = Env::new();
        env.clips().load("templates.clp", TEMPLATES)?;
        env.clips().prepare()?;
        env.eval(KINDS)?;
        let most = VALUES - 1;
        env.eval(&format!(
            "(defflavour adding ()
               :wrap-slotquery (lambda (o op s) (if (eq? s 'sum) (list (+ (get o v) (get o u))) (op s))))
             (defflavour checked ()
               :wrap-slotupdate
               (lambda (o op s vs)
                 (if (and (memq s '(v u)) (pair? vs))
                     (let ((n (min (car vs) {most})))
                       (when (> (+ n (or (if (eq? s 'v) (get o u) (get o v)) 0)) {LIMIT}) (error \"too much\"))
                       (op s (list n)))
                     (op s vs))))"
        ))?;
        let model = "(ISA (object? 'model :result 'node))";
        env.eval(&match setting.items {
            Items::Plain => "(defkind item (id :index t) v u sum base)".into(),
            Items::Wrapping => format!(
                "(defkind item :flavour (adding checked) (id :index t) v u sum base {model})"
            ),
            Items::Computed => format!(
                "(defkind item :flavour (checked computed) (id :index t) v u
                   (sum :formula (lambda (o) (+ (get o v) (get o u)))) base {model})"
            ),
            Items::Struct => format!("(defkind item (id :index t) v u sum base {model})"),
        })?;
        if setting.items == Items::Struct {
            let check = |item: &Item| (item.v + item.u <= LIMIT).then_some(()).ok_or("too much");
            Flavour::of::<Item>()
                .validate(check)
                .computed("sum", |item| item.v + item.u)
                .define(&mut env)?;
        }
        let database = setting.has_database.then(|| File::bound_in(&mut env));
        RuleSystem::keep_history(&mut env, setting.keeps_history);
        if setting.assumes {
            env.eval(ASSUMPTIONS)?;
        }
        Ok(Self {
            rules: RuleSystem::main(&mut env)?,
            env,
            worlds: vec![WorldId::ROOT],
            setting,
            database,
        })
    }

    pub(crate) fn open(&mut self, above: usize) -> Result<()> {
        let world = self.env.within(self.worlds[above], Env::open_world)?;
        self.worlds.push(world);
        Ok(())
    }

    pub(crate) fn drop_world(&mut self, world: usize) -> Result<()> {
        self.env.drop_world(self.worlds[world])
    }

    /// Answers false if a flavour has refused it.
    pub(crate) fn commit(&mut self, world: usize, winner: Winner) -> bool {
        accepted(
            self.env
                .commit_with(self.worlds[world], |_, _| Ok(winner.into())),
        )
        .is_some()
    }

    pub(crate) fn merge(&mut self, [ours, theirs]: [usize; 2], winner: Winner) -> bool {
        let merged = accepted(self.env.merge_with(
            self.worlds[ours],
            self.worlds[theirs],
            |_, _| Ok(winner.into()),
        ));
        self.worlds.extend(merged);
        merged.is_some()
    }

    pub(crate) fn catch_up(&mut self, world: usize) -> Result<()> {
        self.env
            .within(self.worlds[world], |env| self.rules.catch_up(env))
    }

    /// Neither way may change anything, since nobody else has the file.
    pub(crate) fn sync(
        &mut self,
        world: usize,
        way: fn(&Database, &mut Env) -> Result<Synced>,
    ) -> Result<()> {
        let mut files = self.database.iter();
        self.env.within(self.worlds[world], |env| {
            files.try_for_each(|file| file.sync(env, way))
        })
    }

    pub(crate) fn look(&mut self, world: usize, look: usize) -> Result<()> {
        self.env
            .within(self.worlds[world], |env| env.eval(LOOKS[look]).map(drop))
    }

    pub(crate) fn make_trouble(&mut self, world: WorldId, trouble: Trouble) -> Result<()> {
        let cause = match trouble {
            Trouble::InheritedValue => "(change 'mains (volts 240))",
            Trouble::OwnRule => "(defrule doubt (works (part fuse)) => (contradiction))",
        };
        let is_consistent = self.env.within(world, |env| {
            env.eval(&format!("{cause} (run) (run) (consistent?)"))
        })?;
        assert_eq!(is_consistent.is_true(), !self.setting.assumes);
        self.env.take_output();
        Ok(())
    }

    /// The value of a cell, read in a copy of the environment.
    pub(crate) fn value(&self, world: usize, cell: Cell) -> i64 {
        let source = match cell {
            Cell::V(id) => format!("(get (look-up item {id}) v)"),
            Cell::U(id) => format!("(get (look-up item {id}) u)"),
            Cell::PartV(id) => format!("(car (query ((part (id {id}) (v ?v))) ?v))"),
            Cell::Base => "(get 'model base)".into(),
            Cell::Demon(is_before) => format!("((car (options? 'safe {})))", demon(is_before)),
        };
        let value = self
            .env
            .fork()
            .within(self.worlds[world], |env| env.eval(&source)?.to());
        value.unwrap()
    }

    pub(crate) fn perform(&mut self, world: WorldId, command: &Command) -> Result<Outcome> {
        let (rules, items, mut outcome) = (self.rules, self.setting.items, Outcome::default());
        self.env.within(world, |env| {
            env.clips().eval("(set-current-module MAIN)")?;
            match *command {
                Command::Fire(firings) => {
                    outcome.is_quiescent =
                        rules.run_within(env, Budget::firings(firings))?.stop == Stop::Quiescent
                }
                Command::Run => outcome.is_quiescent = rules.run(env)?.stop == Stop::Quiescent,
                Command::Observe => outcome.observe(env, rules)?,
                _ => match source(command, items) {
                    (source, true) => drop(env.clips().load("step.clp", &source)?),
                    (source, false) => outcome.is_refused = accepted(env.eval(&source)).is_none(),
                },
            }
            if outcome.is_quiescent {
                outcome.facts = facts(env, rules)?;
            }
            rules.check_invariants(env).unwrap();
            Ok(())
        })?;
        outcome.printed = self.env.take_output().lines().map(numbers).collect();
        Ok(outcome)
    }
}

impl Outcome {
    fn observe(&mut self, env: &mut Env, rules: RuleSystem) -> Result<()> {
        self.facts = facts(env, rules)?;
        self.is_inconsistent = !rules.is_consistent(env)?;
        for waiting in rules.conflict_set(env)? {
            let values = ["i", "x"]
                .into_iter()
                .filter_map(|variable| waiting.get(variable).ok());
            self.agenda.push(
                numbers(waiting.name().as_str())
                    .into_iter()
                    .chain(values)
                    .collect(),
            );
        }
        self.focus = env.clips().eval("(implode$ (get-focus-stack))")?.to()?;
        self.clips_rules = numbers(
            &env.clips()
                .eval("(implode$ (get-defrule-list *))")?
                .to::<String>()?,
        );
        self.clips_rules.sort_unstable();
        for fact in rules.all_facts(env)? {
            let steps = rules.why(env, fact)?.steps;
            self.reasons.push(format!("{:?}", steps[0].cause.rule()));
            for step in steps.iter().filter(|step| step.cause.rule().is_none()) {
                self.grounds.extend(
                    written(env, &step.fact)?.map(|fact| (fact, step.cause == Cause::Given)),
                );
            }
        }
        Ok(())
    }
}

impl From<Winner> for Settlement {
    fn from(winner: Winner) -> Self {
        if winner == Winner::Ours {
            Self::Ours
        } else {
            Self::Theirs
        }
    }
}

/// The source of a command, and whether it is in CLIPS.
fn source(command: &Command, items: Items) -> (String, bool) {
    // A struct does not normalise what it is given.
    let most = if items == Items::Struct {
        VALUES - 1
    } else {
        VALUES
    };
    let script = match *command {
        Command::Make(Thing::Rule(id, template), _) => {
            return (template.source(id), template.is_clips());
        }
        Command::Make(Thing::Part(id), v) => {
            return (format!("(assert (part (id {id}) (v {v})))"), true);
        }
        Command::Write(Cell::PartV(id), v) => {
            return (
                format!("(do-for-fact ((?p part)) (= ?p:id {id}) (modify ?p (v {v})))"),
                true,
            );
        }
        Command::Delete(Thing::Rule(id, template)) if template.is_clips() => {
            return (format!("(undefrule {})", template.name(id)), true);
        }
        Command::Focus => return ("(focus SHIP MAIN)".into(), true),

        Command::Make(Thing::Item(id), v) => format!("(make item (id {id}) (v {v}) (u 0))"),
        Command::Make(Thing::Gate(id, v), _) => format!("(make gate (id {id}) (v {v}))"),
        Command::Make(Thing::Tag(name), _) => format!("(make tag (name {name}))"),
        Command::Make(Thing::Link(to, v), _) => {
            format!("(make link (to (make tag (name {to}))) (v {v}))")
        }
        Command::Write(Cell::V(id), value) => {
            format!("(change (look-up item {id}) (v {}))", value.min(most))
        }
        Command::Write(Cell::U(id), value) => {
            format!("(change (look-up item {id}) (u {}))", value.min(most))
        }
        Command::Write(Cell::Base, value) => format!("(change 'model (base {value}))"),
        Command::Write(Cell::Demon(is_before), number) => format!(
            "(options 'safe `(:demons t {} ,(lambda call (when (pair? call) (println {number})) {number})))",
            demon(is_before)
        ),
        Command::Delete(Thing::Gate(id, _)) => format!("(zap (look-up gate {id}))"),
        Command::Delete(Thing::Rule(id, _)) => format!("(zap (rule? 'r{id}))"),
        Command::WakeDemons => "(value 1 :slot 'cash :object 'safe :delete t)".into(),
        _ => unreachable!("{command:?} has no source"),
    };
    (script, false)
}

fn demon(is_before: bool) -> &'static str {
    if is_before {
        ":before-slotupdate"
    } else {
        ":after-slotupdate"
    }
}

/// `None` if the flavour has refused. No other error may happen.
fn accepted<T>(result: Result<T>) -> Option<T> {
    result
        .inspect_err(|error| assert!(error.to_string().contains("too much"), "{error}"))
        .ok()
}

fn numbers(text: &str) -> Vec<i64> {
    text.split(|c: char| !c.is_ascii_digit())
        .filter_map(|word| word.parse().ok())
        .collect()
}

fn facts(env: &mut Env, rules: RuleSystem) -> Result<Vec<String>> {
    let mut all = Vec::new();
    for fact in rules.all_facts(env)? {
        let view = rules.why(env, fact)?.steps.swap_remove(0).fact;
        all.extend(written(env, &view)?);
    }
    Ok(all)
}

/// A fact's kind and numbers, with a tag's name for a reference to it. Those that serve assumptions are left out.
fn written(env: &mut Env, fact: &Contents) -> Result<Option<String>> {
    let mut text = env.language_name(fact.language()).unwrap().to_string();
    for value in fact.slots().flat_map(|(_, values)| values.iter()) {
        match value {
            Value::Int(number) => text += &format!(" {number}"),
            Value::Object(tag) if text.starts_with("link") => {
                text += &format!(" {}", env.object(*tag).get::<i64>("name")?)
            }
            _ => {}
        }
    }
    Ok((!text.starts_with("lamp") && !text.starts_with("works")).then_some(text))
}
