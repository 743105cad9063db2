//! The laws of `docs/laws.md`, tried on random programs that use all features at once.
//!
//! Each program is played twice, step by step. The *plain* play is checked against a naive [`model`]. The
//! *disturbed* play also looks at things, tries what-ifs, saves and resumes, writes back and refreshes, and takes steps in subworlds that it
//! commits. It must print and answer exactly what the plain one does.
//!
//! `PROPTEST_CASES` asks for a longer search, and `O3_SEED` for another.
#![cfg(all(feature = "clips", feature = "sqlite"))]

mod database;
mod firings;
mod model;
mod player;
mod program;
mod rules;

use model::Model;
use o3::data::Database;
use o3::prelude::*;
use player::Player;
use program::{Action, Disturbance, Program, Step};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

struct Game {
    model: Model,
    plain: Player,
    disturbed: Player,
}

impl Game {
    fn play(program: &Program) -> o3::Result<()> {
        let mut game = Self {
            model: Model::new(program.setting),
            plain: Player::new(program.setting)?,
            disturbed: Player::new(program.setting)?,
        };
        for rule in &program.rules {
            game.act(0, &[Action::AddRule(*rule)], 0)?;
        }
        for step in &program.steps {
            game.step(step)?;
        }
        for world in game.model.living().into_iter().rev() {
            game.act(world, &[Action::Observe, Action::Run, Action::Observe], 0)?;
        }
        Ok(())
    }

    fn step(&mut self, step: &Step) -> o3::Result<()> {
        match *step {
            Step::Act {
                world,
                ref actions,
                depth,
            } => self.act(self.model.pick_unmerged(world), actions, depth),
            Step::Open(world) => {
                let world = self.model.pick(world);
                self.model.open(world);
                self.plain.open(world).and(self.disturbed.open(world))
            }
            Step::Drop(world) => {
                let world = self.model.pick(world);
                if world != 0 {
                    self.model.drop_world(world);
                    self.plain
                        .drop_world(world)
                        .and(self.disturbed.drop_world(world))?;
                }
                Ok(())
            }
            Step::Commit(world, winner) => {
                let world = self.model.pick(world);
                if self.model.may_commit(world) {
                    let is_done = self.plain.commit(world, winner);
                    assert_eq!(is_done, self.disturbed.commit(world, winner));
                    self.model.commit(world, winner, is_done, &mut self.plain);
                }
                Ok(())
            }
            Step::Merge(ours, theirs, winner) => {
                let worlds = [ours, theirs].map(|world| self.model.pick(world));
                if self.model.may_merge(worlds) {
                    let is_done = self.plain.merge(worlds, winner);
                    assert_eq!(is_done, self.disturbed.merge(worlds, winner));
                    self.model.merge(worlds, winner, is_done, &mut self.plain);
                }
                Ok(())
            }
            Step::Disturb(world, ref disturbance) => {
                self.disturb(self.model.pick(world), disturbance)
            }
        }
    }

    /// The disturbed play takes the actions `depth` worlds further down, and then commits those.
    fn act(&mut self, world: usize, actions: &[Action], depth: usize) -> o3::Result<()> {
        let mut place = self.disturbed.worlds[world];
        let mut detour = Vec::new();
        for _ in 0..depth {
            place = self.disturbed.env.within(place, Env::open_world)?;
            detour.push(place);
        }
        for action in actions {
            // What is stated in a subworld is explained as an assumption there.
            if depth > 0 && matches!(action, Action::Observe) {
                continue;
            }
            if let Some(command) = self.model.resolve(world, *action) {
                let outcome = self.plain.perform(self.plain.worlds[world], &command)?;
                self.model.apply(world, &command, &outcome);
                assert_eq!(
                    outcome,
                    self.disturbed.perform(place, &command)?,
                    "after {command:?} in {world}"
                );
            }
        }
        for &trial in detour.iter().rev() {
            self.disturbed.env.commit(trial)?;
        }
        // A detour has had the steps before it matched. Ties would show that if a superworld were to move next.
        if depth > 0 && world != 0 {
            self.plain.catch_up(world)?;
            self.disturbed.catch_up(world)?;
        }
        Ok(())
    }

    fn disturb(&mut self, world: usize, disturbance: &Disturbance) -> o3::Result<()> {
        let (player, id) = (&mut self.disturbed, self.plain.worlds.len());
        match disturbance {
            Disturbance::Look(look) => player.look(world, *look),
            Disturbance::Resume => player.env.resume(&player.env.to_image()?),
            Disturbance::WriteBack => player.sync(world, Database::write_back),
            Disturbance::Refresh => player.sync(world, Database::refresh),
            Disturbance::WhatIf(actions, trouble) => {
                let mut model = self.model.clone();
                model.open(world);
                let trial = player.env.within(player.worlds[world], Env::open_world)?;
                for action in actions {
                    if let Some(command) = model.resolve(id, *action) {
                        let outcome = player.perform(trial, &command)?;
                        model.apply(id, &command, &outcome);
                    }
                }
                trouble
                    .iter()
                    .try_for_each(|trouble| player.make_trouble(trial, *trouble))?;
                player.env.drop_world(trial)
            }
        }
    }
}

fn config() -> ProptestConfig {
    let number = |name| Some(std::env::var(name).ok()?.parse::<u32>().unwrap());
    ProptestConfig {
        cases: number("PROPTEST_CASES").unwrap_or(100),
        rng_seed: RngSeed::Fixed(number("O3_SEED").unwrap_or(1).into()),
        failure_persistence: None,
        max_shrink_iters: 4000,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn the_laws_hold(program in program::program()) {
        Game::play(&program).unwrap();
    }
}
