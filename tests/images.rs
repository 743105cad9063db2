//! Saving, resuming and going on is the same as never stopping, and no bytes can upset the reader.
#![cfg(feature = "clips")]

use o3::prelude::*;
use o3::rules::{Budget, Library, Strategy as Order, written};
use o3::{Error, Foreign, Hook, ImageError, Limits, SlotList, Slots, Timing};
use o3_kernel::image::{seal, unseal};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const VERSION_1: &[u8] = include_bytes!("images/v1.o3i");

const SCRIPT: &str = r#"
(defkind edge a b) (defkind shut a b) (defkind path a b) (defkind seen a b) (defkind tally a b)
(make tally (a 0) (b 0))
(define tick (let ((n 0)) (lambda () (set! n (+ n 1)) n)))
(defrule step (logical (edge (a ?a) (b ?b)) (not (shut (a ?a)))) => (make path (a ?a) (b ?b)))
(defrule on (logical (path (a ?a) (b ?b)) (edge (a ?b) (b ?c))) => (make path (a ?a) (b ?c)))
(defrule loop (path (a ?a) (b ?a)) (not (shut (b ?a))) (edge (b ?a) (a ?c)) => (println "loop " ?a ?c (tick)))
(defrule note (shut (a ?a) (b ?b)) (not (seen (a ?a))) (?t tally (a ?n)) => (make seen (a ?a) (b ?b)) (change ?t (a (+ ?n 1))))
(defrule busy (aggregate ?all (collect ?b) (by ?a) (path (a ?a) (b ?b))) => (println ?a " has " ?all))
(defrule few (shut (b ?b)) (test (< (count edge) (+ ?b 2))) => (println "few " ?b))
(defrule all (shut (a ?a)) (forall (edge (a ?a) (b ?b)) (path (a ?b))) => (println "all " ?a))
(defrule first :once t (edge (b ?b)) => (println "first " ?b))
(defrule cut (?e edge (a ?a) (b ?a)) (exists (shut)) => (zap ?e))"#;

const CLIPS: &str = r#"
(deftemplate edge (slot a) (slot b)) (deftemplate shut (slot a) (slot b)) (deftemplate tally (slot a))
(defglobal ?*loops* = 0) (deffacts start (tally (a 0)))
(defrule step (logical (edge (a ?a) (b ?b)) (not (shut (a ?a)))) => (assert (path ?a ?b)))
(defrule on (logical (path ?a ?b) (edge (a ?b) (b ?c))) => (assert (path ?a ?c)))
(defrule loop (path $? ?a $?) (not (shut)) (edge (a ?a) (b ?c&:(> (+ ?c ?*loops*) ?a))) => (println "loop " ?a ?c (bind ?*loops* (- 1 ?*loops*))))
(defrule note (shut (a ?a)) (not (seen ?a)) ?t <- (tally (a ?n)) => (assert (seen ?a)) (modify ?t (a (+ ?n 1))))
(defrule most (edge (a ?a)) (not (and (edge (a ?b&:(> ?b ?a))) (not (shut (a ?b))))) => (println "most " ?a " " (random)))
(defrule cut ?e <- (edge (a ?a) (b ?a)) (exists (shut)) => (println (fact-index ?e)) (retract ?e))
(reset)"#;

#[derive(Clone, Debug)]
enum Step {
    Toggle(bool, u8, u8),
    Run(u64),
    Open,
    Enter(usize),
    Commit,
    Merge(usize),
    Order(Order),
    AddRule(u8),
    DropRule(&'static str),
    Look,
    SwapMatcher,
    Stop,
}

fn step() -> impl Strategy<Value = Step> {
    let orders = vec![
        Order::Depth,
        Order::Breadth,
        Order::Lex,
        Order::RuleOrder,
        Order::Random,
    ];
    prop_oneof![
        16 => (prop::bool::weighted(0.75), 0..4_u8, 0..4_u8).prop_map(|(is_edge, a, b)| Step::Toggle(is_edge, a, b)),
        8 => (0..8_u64).prop_map(Step::Run),
        3 => Just(Step::Open),
        4 => (0..5_usize).prop_map(Step::Enter),
        1 => Just(Step::Commit),
        1 => (0..5_usize).prop_map(Step::Merge),
        1 => prop::sample::select(orders).prop_map(Step::Order),
        1 => (0..3_u8).prop_map(Step::AddRule),
        1 => prop::sample::select(vec!["step", "loop", "late0"]).prop_map(Step::DropRule),
        1 => Just(Step::Look),
        1 => Just(Step::SwapMatcher),
        5 => Just(Step::Stop),
    ]
}

struct Player {
    env: Env,
    worlds: Vec<WorldId>,
    is_clips: bool,
}

impl Player {
    fn new(is_clips: bool, keeps_history: bool) -> Self {
        let mut env = Env::new();
        RuleSystem::keep_history(&mut env, keeps_history);
        if is_clips {
            env.clips().load("t.clp", CLIPS)
        } else {
            env.eval(SCRIPT).map(drop)
        }
        .unwrap();
        Self {
            env,
            worlds: vec![WorldId::ROOT],
            is_clips,
        }
    }

    /// What can be seen of a step.
    fn play(&mut self, step: &Step) -> String {
        let answer = self.take(step).map_err(|error| error.to_string());
        format!("{answer:?} {}", self.env.take_output())
    }

    fn take(&mut self, step: &Step) -> o3::Result<String> {
        let Self {
            env,
            worlds,
            is_clips,
        } = self;
        let (rules, here) = (RuleSystem::main(env)?, env.current_world());
        let ours = |_: &mut Env, _: &_| Ok(o3::Settlement::Ours);
        match *step {
            Step::Toggle(is_edge, a, b) => {
                let text = format!("({} (a {a}) (b {b}))", if is_edge { "edge" } else { "shut" });
                let fact = if *is_clips { env.clips().read_fact(&text)? } else { env.read_fact(&text)? };
                match rules.find(env, &fact)? {
                    Some(fact) => env.object(fact).delete()?,
                    None => _ = rules.make(env, fact)?,
                }
            }
            Step::Run(limit) => return Ok(format!("{:?}", rules.run_within(env, Budget::firings(limit))?)),
            Step::Open => {
                worlds.push(env.open_world()?);
                env.push_world(worlds[worlds.len() - 1])?;
            }
            Step::Enter(world) => {
                while env.pop_world().is_some() {}
                env.push_world(worlds[world % worlds.len()])?;
            }
            Step::Commit => {
                while env.pop_world().is_some() {}
                env.commit_with(here, ours)?;
            }
            Step::Merge(other) => worlds.push(env.merge_with(here, worlds[other % worlds.len()], ours)?),
            Step::Order(order) => rules.set_strategy(env, order)?,
            Step::AddRule(n) if *is_clips => _ = env.clips().eval(&format!("(defrule late{n} (edge (a ?a) (b ?b)) (not (shut (a ?a))) (shut (b {n})) => (println late ?b))"))?,
            Step::AddRule(n) => _ = env.eval(&format!("(defrule late{n} (edge (a ?a) (b ?b)) (not (shut (a ?a))) (shut (b {n})) => (println 'late ?b))"))?,
            Step::DropRule(name) => rules.rule(env, name)?.map_or(Ok(()), |rule| env.object(rule).delete())?,
            Step::SwapMatcher if !*is_clips => {
                let Library { rete_matcher, derived_matcher, .. } = Library::of(env)?;
                let is_rete = env.object(rules.id()).get::<ObjectId>("matcher")? == rete_matcher;
                env.object(rules.id()).set("matcher", if is_rete { derived_matcher } else { rete_matcher })?;
            }
            Step::Look => {
                let edge = env.find_language("edge").unwrap();
                let mut seen = format!("{:?}", (rules.instantiations(env)?, rules.look_up(env, edge, &[("b".into(), 1.into())])?));
                for fact in rules.all_facts(env)? {
                    seen += &(written(env, &env.contents(fact)?)? + &rules.why(env, fact)?.show(env)?);
                }
                return Ok(seen);
            }
            Step::SwapMatcher | Step::Stop => {}
        }
        Ok(String::new())
    }
}

fn resumed(env: &Env) -> Env {
    let mut new = Env::new();
    new.resume(&env.to_image().unwrap()).unwrap();
    new
}

/// Runs the rules of the root world and of the world `outage`, and uses what else the fixture has.
fn go_on(env: &mut Env) -> o3::Result<String> {
    env.clips().run()?;
    env.eval(
        "(twice (println (count-up)))
         (println (error-kind oops) (describe 'ledger) (get 'horn pitch))
         (with-world outage (run) (print-why '(down (name web))) (println (label '(down (name web)))))",
    )?;
    Ok(env.take_output())
}

#[test]
fn a_subworld_with_another_matcher_keeps_the_order_of_its_agenda() {
    use Step::{Enter, Merge, Open, Run, SwapMatcher, Toggle};
    let shut = |a, b| Toggle(false, a, b);
    let mut steady = Player::new(false, false);
    let merged = [Open, shut(0, 0), shut(0, 1), Merge(0), Enter(2)];
    let swapped = [Toggle(true, 1, 1), SwapMatcher, Open, shut(0, 0)];
    let moved_above = [Enter(0), shut(2, 0), Enter(2), shut(0, 0)];
    for step in merged.iter().chain(&swapped).chain(&moved_above) {
        steady.play(step);
    }
    let mut stopping = Player {
        env: resumed(&steady.env),
        worlds: steady.worlds.clone(),
        is_clips: false,
    };
    assert_eq!(steady.play(&Run(300)), stopping.play(&Run(300)));
}

#[test]
fn a_matcher_that_is_swapped_above_an_idle_subworld_survives_a_stop() {
    use Step::{Enter, Merge, Open, Run, Stop, SwapMatcher, Toggle};
    for (a, b) in (0..4).flat_map(|a| (0..4).map(move |b| (a, b))) {
        let [mut steady, mut stopping] = [(); 2].map(|()| Player::new(false, false));
        let worlds = [
            Merge(0),
            Enter(1),
            Toggle(true, a, a),
            Open,
            Toggle(a < 2, b, a),
            Open,
        ];
        for step in worlds.into_iter().chain([
            Enter(1),
            SwapMatcher,
            Stop,
            Enter(2),
            Run(0),
            Run(1),
            Run(300),
        ]) {
            if let Stop = step {
                stopping.env = resumed(&stopping.env);
            }
            assert_eq!(steady.play(&step), stopping.play(&step), "{a} {b} {step:?}");
        }
    }
}

fn config(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |cases| cases.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(config(120))]

    #[test]
    fn a_run_with_stops_is_a_run_without(is_clips: bool, keeps_history: bool, steps in prop::collection::vec(step(), 1..70)) {
        let [mut steady, mut stopping] = [(); 2].map(|()| Player::new(is_clips, keeps_history));
        let ending = (0..5).flat_map(|world| [Step::Enter(world), Step::Toggle(false, 1, 1), Step::Run(300), Step::Look]);
        for step in steps.into_iter().chain([Step::Stop]).chain(ending) {
            if let Step::Stop = step {
                stopping.env = resumed(&stopping.env);
            }
            prop_assert_eq!(steady.play(&step), stopping.play(&step), "{:?}", step);
        }
    }
}

proptest! {
    #![proptest_config(config(400))]

    /// The checksum is put right, so that the damage reaches the reader. Matches come late in an image.
    #[test]
    fn damage_under_a_good_checksum_is_an_error_at_worst(damage in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![0..12_u8, any::<u8>()]), 1..3)) {
        let mut body = unseal(VERSION_1).unwrap().1.to_vec();
        for (place, byte) in damage {
            let place = place.index(body.len());
            body[place] = byte;
        }
        let mut env = Env::new();
        if env.resume(&seal(1, &[&body])).is_ok() {
            _ = env.limited(Limits::new().steps(20_000).match_work(20_000), go_on);
            _ = env.to_image();
        }
    }
}

#[test]
fn an_image_of_version_1_goes_on_where_it_stopped() {
    let mut env = Env::new();
    env.resume(VERSION_1).unwrap();
    insta::assert_snapshot!(go_on(&mut env).unwrap());
}

#[test]
fn clips_programs_go_on_from_an_image_after_any_firing() {
    for folder in ["cases", "order", "language"] {
        for entry in std::path::Path::new("tests/clips")
            .join(folder)
            .read_dir()
            .unwrap()
        {
            let (path, mut env) = (entry.unwrap().path(), Env::new());
            env.clips()
                .load("t.clp", &std::fs::read_to_string(&path).unwrap())
                .unwrap();
            env.clips().prepare().unwrap();
            env.take_output();
            let mut stopping = env.fork();
            for round in 0..8 {
                stopping = resumed(&stopping);
                let command = if round < 7 {
                    format!("(run {round})")
                } else {
                    "(run 10000) (facts) (instances) (reset) (run 50)".into()
                };
                let [steady, stopped] = [&mut env, &mut stopping]
                    .map(|env| (env.clips().eval(&command).is_ok(), env.take_output()));
                assert_eq!(steady, stopped, "{}", path.display());
            }
        }
    }
}

#[test]
fn the_same_history_gives_the_same_bytes() {
    let [first, second] = [(); 2].map(|()| {
        let mut player = Player::new(true, true);
        [Step::Toggle(true, 1, 2), Step::Open, Step::Run(3)]
            .iter()
            .for_each(|step| _ = player.play(step));
        player.env.eval(include_str!("images/v1.o3")).unwrap();
        player.env.to_image().unwrap()
    });
    assert!(first == second);
}

#[test]
fn a_world_takes_room_for_what_it_has_done_and_not_for_what_it_sees() {
    let mut env = Env::new();
    env.eval(
        "(defkind link a b) (defkind down a)
         (defrule spread (logical (down (a ?a)) (link (a ?a) (b ?b))) => (make down (a ?b)))
         (do ((n 0 (+ n 1))) ((= n 3000)) (make link (a n) (b (- -1 n))))
         (run)",
    )
    .unwrap();
    let alone = env.to_image().unwrap().len();
    for n in 0..50 {
        let world = env.open_world().unwrap();
        env.within(world, |env| env.eval(&format!("(make down (a {n})) (run)")))
            .unwrap();
    }
    for env in [&env, &resumed(&env)] {
        assert!(env.to_image().unwrap().len() < alone + 50 * 600);
    }
}

#[test]
fn values_keep_their_sharing_at_any_depth() {
    let mut env = Env::new();
    let shared = (0..200).fold(Value::Empty, |inner, _| Value::cons(inner.clone(), inner));
    let deep = (0..200_000).fold(Value::from(f64::NAN), |inner, _| Value::list([inner]));
    env.define("both", Value::list([shared, deep]));
    assert!(resumed(&env).global("both") == env.global("both"));
}

#[derive(Clone, Default)]
struct Reversed(SlotList);

impl Slots for Reversed {
    fn get(&self, name: &Symbol) -> Option<&Values> {
        self.0.get(name)
    }

    fn put(&mut self, name: &Symbol, values: Values) {
        self.0.put(name, values.iter().rev().collect());
    }

    fn remove(&mut self, name: &Symbol) {
        self.0.remove(name);
    }

    fn each<'a>(&'a self, visit: &mut dyn FnMut(&'a Symbol, &'a Values)) {
        self.0.each(visit);
    }
}

/// What a host does at each start. `factor` tells one start from another.
fn set_up(factor: i64) -> (Env, Hook) {
    let mut env = Env::new();
    env.define_function("scale", move |n: i64| n * factor);
    let refuse = move |_: &mut Env, _: o3::Call<'_>, _: o3::Next<'_>| {
        Err(Error::message(format!("refused by {factor}")))
    };
    let kind = LanguageObject::new("gauge")
        .storage(Reversed::default())
        .wrap(Operation::SlotDestroy, refuse);
    let kind = env.define_language(kind).unwrap();
    let rule = Rule::new("high")
        .when(Pattern::of(kind).label("gauge").slot("level", var("level")))
        .when(Condition::test(["level"], |level: i64| level > 5))
        .then(["gauge"], move |env: &mut Env, gauge| {
            env.object(gauge).set("alarm", factor)
        });
    RuleSystem::main(&mut env)
        .unwrap()
        .add_rule(&mut env, rule)
        .unwrap();
    let demon = Hook::new(refuse);
    env.register("frozen", demon.clone());
    (env, demon)
}

fn fault(result: o3::Result<impl Sized>) -> String {
    let error = result.err().unwrap();
    assert!(error.downcast_ref::<ImageError>().is_some(), "{error}");
    error.to_string()
}

#[test]
fn rust_functions_come_from_the_host_that_resumes() {
    let (mut env, demon) = set_up(2);
    let (rules, kind) = (
        RuleSystem::main(&mut env).unwrap(),
        env.find_language("gauge").unwrap(),
    );
    let options = Options::new().demon(Timing::Before, Operation::ObjectDestroy, demon);
    let gauge = rules
        .make(
            &mut env,
            NewObject::of(kind).slot("level", 7).options(options),
        )
        .unwrap();
    env.eval("(define (twice n) (scale (scale n)))").unwrap();
    rules.catch_up(&mut env).unwrap();
    let image = env.to_image().unwrap();

    let mut bare = Env::new();
    bare.define("mine", 1);
    insta::assert_snapshot!(fault(bare.resume(&image)));
    assert_eq!(bare.global("mine"), Some(&1.into()));

    let mut env = set_up(3).0;
    env.resume(&image).unwrap();
    env.resume(&env.to_image().unwrap()).unwrap();
    assert_eq!(env.eval("(twice 1)").unwrap(), 9.into());
    assert_eq!(rules.run(&mut env).unwrap().fired, 1);
    assert_eq!(env.object(gauge).get::<i64>("alarm").unwrap(), 3);
    assert_eq!(
        env.object(gauge).delete().unwrap_err().to_string(),
        "refused by 3"
    );
    assert_eq!(
        env.object(gauge)
            .remove_slot("level")
            .unwrap_err()
            .to_string(),
        "refused by 3"
    );
    env.object(gauge).set_all("order", [1, 2]).unwrap();
    assert_eq!(env.object(gauge).all::<i64>("order").unwrap(), [2, 1]);
}

#[test]
fn what_cannot_be_found_again_is_refused_when_it_is_saved() {
    struct Socket;
    impl o3::ForeignValue for Socket {
        fn describe(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("socket")
        }
    }
    let objects = [
        NewObject::named("a").slot("greet", Procedure::new("greet", || 1)),
        NewObject::named("b").options(Options::new().before(Operation::SlotQuery, |_, _| Ok(()))),
        NewObject::named("c").slot("line", Foreign::new(Socket)),
    ];
    let mut faults = objects
        .map(|object| {
            let mut env = Env::new();
            env.assert_object(object).unwrap();
            fault(env.to_image())
        })
        .to_vec();
    let save = Procedure::new("save", |env: &mut Env| env.to_image().map(drop));
    faults.push(fault(save.call(&mut Env::new(), &[])));
    insta::assert_snapshot!(faults.join("\n"));
}

#[test]
fn a_file_that_is_cut_damaged_or_newer_is_refused_as_that() {
    let refusal = |bytes: &[u8]| fault(Env::new().resume(bytes));
    let changed = |place: usize| {
        let mut bytes = VERSION_1.to_vec();
        bytes[place] ^= 4;
        refusal(&bytes)
    };
    for length in (0..40).chain([1000, VERSION_1.len() - 1]) {
        assert!(
            refusal(&VERSION_1[..length]).contains("cut short"),
            "{length}"
        );
    }
    for place in (20..VERSION_1.len())
        .step_by(997)
        .chain([VERSION_1.len() - 1])
    {
        assert!(changed(place).contains("damaged"), "{place}");
    }
    assert!(refusal(&[VERSION_1, b"\n"].concat()).contains("damaged"));
    assert!(changed(8).contains("has format 5"));
    assert!(refusal(b"(defkind a)").contains("not an O3 image"));
}
