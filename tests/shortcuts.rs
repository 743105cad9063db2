//! Lazy matching and the matcher's indexes change nothing that a program can see, in either language.

#![cfg(feature = "clips")]

use std::fmt::Write;

use o3::prelude::*;
use o3::rules::Budget;
use o3::rules::eager::Shortcuts;
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRunner};

const KINDS: [&str; 3] = ["a", "b", "c"];
const RELATIONS: [&str; 7] = ["<", "<=", ">", ">=", "=", "same", "differs"];

/// Random choices, which shrink with the numbers that they are made from.
struct Dice {
    numbers: std::vec::IntoIter<u8>,
    is_clips: bool,
    variables: usize,
}

impl Dice {
    fn roll(&mut self, sides: usize) -> usize {
        usize::from(self.numbers.next().unwrap_or(0)) % sides
    }

    fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.roll(choices.len())]
    }

    fn value(&mut self) -> String {
        match self.roll(128) {
            127 => "\"odd\"".into(),
            120.. => format!("{}.0", self.roll(4)),
            number => (number % 4).to_string(),
        }
    }

    fn fact(&mut self) -> String {
        let fact = format!(
            "{} (x {}) (y {})",
            self.pick(&KINDS),
            self.value(),
            self.value()
        );
        if self.is_clips {
            format!("(assert ({fact}))")
        } else {
            format!("(make {fact})")
        }
    }

    /// A pattern, and perhaps a test.
    fn pattern(&mut self, label: Option<&str>, bound: &mut Vec<String>) -> String {
        let known = bound.clone();
        let [x, y] = [(); 2].map(|()| match self.roll(4) {
            0 if !known.is_empty() => self.pick(&known).clone(),
            _ => {
                self.variables += 1;
                bound.push(format!("?v{}", self.variables));
                bound[bound.len() - 1].clone()
            }
        });
        let fields = format!("{} (x {x}) (y {y})", self.pick(&KINDS));
        let mut text = match (label, self.is_clips) {
            (None, _) => format!("({fields})"),
            (Some(label), true) => format!("{label} <- ({fields})"),
            (Some(label), false) => format!("({label} {fields})"),
        };
        for _ in 0..self.roll(4).saturating_sub(1) {
            let other = match self.roll(5) {
                0 => format!("(+ {} 1)", self.pick(bound)),
                1 => self.roll(4).to_string(),
                _ => self.pick(bound).clone(),
            };
            let own = self.pick(&[&x, &y]).to_string();
            _ = match (*self.pick(&RELATIONS), self.is_clips) {
                ("same", true) => write!(text, " (test (eq {own} {other}))"),
                ("differs", true) => write!(text, " (test (neq {own} {other}))"),
                ("same", false) => write!(text, " (test (equal? {own} {other}))"),
                ("differs", false) => write!(text, " (test (not (equal? {own} {other})))"),
                (order, _) => write!(text, " (test ({order} {own} {other}))"),
            };
        }
        text
    }

    fn negation(&mut self, bound: &[String]) -> String {
        let mut inner = bound.to_vec();
        let mut text = self.pattern(None, &mut inner);
        match self.roll(8) {
            7 => text += &self.negation(&inner),
            6 => text += &self.pattern(None, &mut inner),
            _ => {}
        }
        format!(
            "({} (and {text}))",
            self.pick(&["not", "not", "not", "exists"])
        )
    }

    fn rule(&mut self, number: usize) -> String {
        let (mut bound, mut labels, mut conditions) = (Vec::new(), Vec::new(), String::new());
        self.variables = 0;
        for position in 0..=self.roll(3) {
            conditions += &match self.roll(3) {
                2 => self.negation(&bound),
                _ => {
                    labels.push(format!("?f{position}"));
                    self.pattern(labels.last().map(|label| &label[..]), &mut bound)
                }
            };
        }
        let mut actions = Vec::from_iter((0..self.roll(3)).map(|_| self.action(&mut labels)));
        let (now, next, level) = (number % 2, self.roll(2), self.roll(8) / 6);
        let (phase, turn) = match self.is_clips {
            true => (
                format!("?p <- (phase (now {now}) (turn ?t))"),
                format!("(modify ?p (now {next}) (turn (+ ?t 1)))"),
            ),
            false => (
                format!("(?p phase (now {now}) (turn ?t))"),
                format!("(change ?p (now {next}) (turn (+ ?t 1)))"),
            ),
        };
        let conditions = match self.roll(12) {
            11 => format!("(logical {phase}) {conditions}"),
            10 => format!("{conditions} {phase}"),
            _ => format!("{phase} {conditions}"),
        };
        if self.roll(6) < 5 && !conditions.starts_with("(logical") {
            actions.insert(actions.len().saturating_sub(self.roll(3) / 2), turn);
        }
        let head = match self.is_clips {
            true => format!("(declare (salience {level}))"),
            false => format!(":at {}", 10 - level),
        };
        format!(
            "(defrule r{number} {head} {conditions} => (println {number} {}) {})",
            bound.join(" "),
            actions.join(" ")
        )
    }

    fn action(&mut self, labels: &mut Vec<String>) -> String {
        match (self.roll(24), self.is_clips) {
            (23, _) => "(println (peek))".into(),
            (22, _) => "(println (wonder))".into(),
            (21, true) => {
                "(do-for-all-facts ((?e a)) (eq ?e:x 1) (println ?e) (retract ?e))".into()
            }
            (18..=20, true) => "(do-for-all-facts ((?e b)) (eq ?e:x 1) (println ?e) (modify ?e (y (- 3 (integer ?e:y)))))".into(),
(21, false) => {
                "(println (query ((a (x 1) (y ?q)) (b (x ?q) (y ?r)) (not (c (x ?r)))) ?r))".into()
            }
            (20, false) => "(when (= 0 (modulo (count b) 3)) (error \"stop\"))".into(),
            (roll @ 10.., is_clips) if let Some(label) = labels.pop() => match (roll % 2, is_clips)
            {
                (0, true) => format!("(retract {label})"),
                (0, false) => format!("(zap {label})"),
                (_, true) => format!(
                    "(if (fact-existp {label}) then (modify {label} (y {})))",
                    self.roll(4)
                ),
                (_, false) => format!("(change {label} (y {}))", self.roll(4)),
            },
            _ => self.fact(),
        }
    }

    fn program(&mut self) -> String {
        let mut text = String::new();
        for (kind, [x, y]) in KINDS
            .map(|kind| (kind, ["x", "y"]))
            .into_iter()
            .chain([("phase", ["now", "turn"])])
        {
            text += &match self.is_clips {
                true => format!("(deftemplate {kind} (slot {x}) (slot {y}))\n"),
                false => format!("(defkind {kind} {x} {y})\n"),
            };
        }
        (0..2 + self.roll(5)).for_each(|number| text += &(self.rule(number) + "\n"));
        (0..6 + self.roll(20)).for_each(|_| text += &self.fact());
        text + if self.is_clips {
            "(assert (phase (now 0) (turn 0)))"
        } else {
            "(make phase (now 0) (turn 0))"
        }
    }
}

fn agenda(env: &mut Env) -> String {
    let waiting = RuleSystem::main(env).and_then(|rules| rules.conflict_set(env));
    let shown = waiting.map(|all| {
        Vec::from_iter(
            all.iter()
                .map(|one| (one.name().clone(), one.bindings().to_vec())),
        )
    });
    format!("{:?}", shown.map_err(|error| error.to_string()))
}

fn run(env: &mut Env, firings: u64) -> String {
    let run =
        RuleSystem::main(env).and_then(|rules| rules.run_within(env, Budget::firings(firings)));
    format!(
        "{:?} {}",
        run.map_err(|error| error.to_string()),
        env.take_output()
    )
}

/// All that can be seen of a program, and how many of its rules have fired lazily.
fn transcript(program: &str, is_clips: bool, shortcuts: Shortcuts) -> (Vec<String>, u64) {
    let mut env = Env::new();
    let rules = RuleSystem::main(&mut env).unwrap();
    rules.set_shortcuts(&mut env, shortcuts).unwrap();
    env.define_function("peek", |env: &mut Env| {
        agenda(&mut env.fork()) + &agenda(env)
    });
    env.define_function("wonder", |env: &mut Env| env.what_if(|env| Ok(agenda(env))));
    let loaded = if is_clips {
        env.clips().eval(program)
    } else {
        env.eval(program)
    };
    let mut seen = vec![format!(
        "{:?}",
        loaded.map(drop).map_err(|error| error.to_string())
    )];
    for round in 0..4 {
        seen.push(run(&mut env, 12));
        rules.check_invariants(&env).unwrap();
        seen.push(agenda(&mut env));
        if round == 1 {
            let world = env.open_world().unwrap();
            env.push_world(world).unwrap();
        }
    }
    (seen, rules.lazy_firings(&env))
}

#[test]
fn a_program_cannot_tell_whether_shortcuts_are_taken() {
    let config = ProptestConfig {
        rng_seed: RngSeed::Fixed(11),
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let (cases, lazy) = (config.cases, [(); 2].map(|()| std::cell::Cell::new(0)));
    let programs = (any::<bool>(), prop::collection::vec(any::<u8>(), 500));
    let checked = TestRunner::new(config).run(&programs, |(is_clips, numbers)| {
        let program = Dice {
            numbers: numbers.into_iter(),
            is_clips,
            variables: 0,
        }
        .program();
        let (expected, _) = transcript(&program, is_clips, Shortcuts::Never);
        for shortcuts in [Shortcuts::Always, Shortcuts::Adaptive] {
            let (seen, lazy_firings) = transcript(&program, is_clips, shortcuts);
            for (seen, expected) in seen.iter().zip(&expected) {
                prop_assert_eq!(seen, expected, "{:?}\n{}", shortcuts, program);
            }
            lazy[usize::from(is_clips)].update(|count| {
                count + u32::from(lazy_firings > 0 && shortcuts == Shortcuts::Always)
            });
        }
        Ok(())
    });
    checked.unwrap();
    let lazy = lazy.map(std::cell::Cell::into_inner);
    println!("of {cases} programs, {lazy:?} scripts and CLIPS programs have fired lazily");
    assert!(lazy.iter().all(|&count| count > cases / 8), "{lazy:?}");
}

/// Enough rules for an index of their thresholds, and for the pattern that they share to unlink them.
#[test]
fn many_rules_with_thresholds_fire_as_each_would_alone() -> o3::Result<()> {
    let tests = || {
        (0..40).map(|n| {
            (
                n,
                ["<", ">=", ">", "<=", "=", "<>"][n % 6],
                n as f64 / 4.0 - 3.0,
            )
        })
    };
    for is_clips in [false, true] {
        let mut env = Env::new();
        let eval = |env: &mut Env, [script, clips]: [String; 2]| {
            if is_clips {
                env.clips().eval(&clips)
            } else {
                env.eval(&script)
            }
        };
        eval(
            &mut env,
            [
                "(defkind reading v) (defkind owner id) (define (<> a b) (not (= a b)))".into(),
                "(deftemplate reading (slot v)) (deftemplate owner (slot id))".into(),
            ],
        )?;
        for (n, relation, constant) in tests() {
            let rest = format!("(owner (id ?)) => (println {n}))");
            let script = format!(
                "(defrule r{n} (reading (v ?v)) (test ({relation} ?v {constant:?})) {rest}"
            );
            eval(
                &mut env,
                [
                    script,
                    format!("(defrule r{n} (reading (v ?v&:({relation} ?v {constant:?}))) {rest}"),
                ],
            )?;
        }
        let rules = RuleSystem::main(&mut env)?;
        let gone = rules.rule(&mut env, "r7")?.unwrap();
        env.object(gone).delete()?;
        for value in (-16..32)
            .map(|quarters| f64::from(quarters) / 4.0)
            .chain([-0.0])
        {
            let facts = [format!("reading (v {value:?})"), "owner (id 1)".into()];
            let mut made = Vec::new();
            for fact in facts {
                made.push(
                    eval(
                        &mut env,
                        [format!("(make {fact})"), format!("(assert ({fact}))")],
                    )?
                    .to()?,
                );
            }
            rules.run(&mut env)?;
            let mut fired = Vec::from_iter(
                env.take_output()
                    .lines()
                    .map(|line| line.parse::<usize>().unwrap()),
            );
            fired.sort_unstable();
            let holds = |&(n, relation, constant): &(usize, &str, f64)| {
                n != 7
                    && (value < constant && relation.contains('<')
                        || value == constant && relation.contains('=')
                        || value > constant && relation.contains('>'))
            };
            assert_eq!(
                fired,
                Vec::from_iter(tests().filter(holds).map(|(n, ..)| n)),
                "{value}"
            );
            made.into_iter()
                .try_for_each(|fact: ObjectId| env.object(fact).delete())?;
        }
    }
    Ok(())
}
