//! A naive model of worlds. Each is a list of what it has done, and all else is worked out anew every time.

mod joining;

use std::collections::{BTreeMap, BTreeSet};

use crate::firings::{Above, Firings, Match, Status};
use crate::player::{Command, Outcome};
use crate::program::{Action, Setting, VALUES};
use crate::rules::{Template, View};

/// A custom item refuses `v` and `u` that add up to more.
pub(crate) const LIMIT: i64 = 5;

/// Something that can be made. Those with a number are unlike all others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Thing {
    Item(i64),
    Part(i64),
    Gate(i64, i64),
    Tag(i64),
    Link(i64, i64),
    Rule(i64, Template),
}

/// Something that holds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cell {
    V(i64),
    U(i64),
    PartV(i64),
    Base,
    /// The number that a before demon, or else an after demon, prints.
    Demon(bool),
}

#[derive(Clone, Copy)]
struct Write {
    value: i64,
    /// What the world saw before it first wrote.
    base: Option<i64>,
    count: usize,
}

#[derive(Clone, Default)]
struct World {
    superworlds: Vec<usize>,
    is_dropped: bool,
    made: Vec<Thing>,
    deleted: Vec<Thing>,
    writes: BTreeMap<Cell, Write>,
    firings: Firings,
}

#[derive(Clone)]
pub(crate) struct Model {
    setting: Setting,
    /// A world comes after its superworlds.
    worlds: Vec<World>,
    last_number: i64,
}

impl Model {
    pub(crate) fn new(setting: Setting) -> Self {
        let mut model = Self {
            setting,
            worlds: vec![World::default()],
            last_number: 0,
        };
        model.worlds[0].firings.focus = Some(false);
        model.write(0, Cell::Base, 0);
        if setting.has_database {
            model.worlds[0]
                .made
                .extend([Thing::Item(1), Thing::Part(1)]);
            for (cell, value) in [(Cell::V(1), 2), (Cell::U(1), 0), (Cell::PartV(1), 1)] {
                model.write(0, cell, value);
            }
            model.last_number = 1;
        }
        model
    }

    pub(crate) fn living(&self) -> Vec<usize> {
        (0..self.worlds.len())
            .filter(|&world| !self.worlds[world].is_dropped)
            .collect()
    }

    pub(crate) fn pick(&self, number: usize) -> usize {
        let living = self.living();
        living[number % living.len()]
    }

    /// If two sources of a merge went on to write one slot, it would be the order of the worlds that decides.
    pub(crate) fn pick_unmerged(&self, number: usize) -> usize {
        let worlds = Vec::from_iter(
            self.living()
                .into_iter()
                .filter(|&world| !self.is_merged(world)),
        );
        worlds[number % worlds.len()]
    }

    fn is_merged(&self, world: usize) -> bool {
        self.living()
            .into_iter()
            .any(|other| match self.worlds[other].superworlds[..] {
                [a, b] => self.lineage(a).contains(&world) != self.lineage(b).contains(&world),
                _ => false,
            })
    }

    fn lineage(&self, world: usize) -> BTreeSet<usize> {
        let above = self.worlds[world]
            .superworlds
            .iter()
            .flat_map(|&above| self.lineage(above));
        above.chain([world]).collect()
    }

    fn value(&self, world: usize, cell: Cell) -> Option<i64> {
        let mut nearest_first = self.lineage(world).into_iter().rev();
        nearest_first.find_map(|world| Some(self.worlds[world].writes.get(&cell)?.value))
    }

    fn write(&mut self, world: usize, cell: Cell, value: i64) {
        let base = self.value(world, cell);
        let write = self.worlds[world].writes.entry(cell).or_insert(Write {
            value,
            base,
            count: 0,
        });
        (write.value, write.count) = (value, write.count + 1);
    }

    fn view(&self, world: usize) -> View {
        let worlds = || {
            self.lineage(world)
                .into_iter()
                .map(|world| &self.worlds[world])
        };
        let deleted = Vec::from_iter(worlds().flat_map(|world| &world.deleted));
        let value = |cell| self.value(world, cell).unwrap();
        let mut view = View {
            model: value(Cell::Base),
            base: self.setting.is_custom().then(|| value(Cell::Base)),
            ..View::default()
        };
        for thing in worlds()
            .flat_map(|world| &world.made)
            .filter(|thing| !deleted.contains(thing))
        {
            match *thing {
                Thing::Item(id) => view
                    .items
                    .push([id, value(Cell::V(id)), value(Cell::U(id))]),
                Thing::Part(id) => view.parts.push([id, value(Cell::PartV(id))]),
                Thing::Gate(id, v) => view.gates.push([id, v]),
                Thing::Tag(name) => _ = view.tags.insert(name),
                Thing::Link(to, v) => _ = (view.tags.insert(to), view.links.insert([to, v])),
                Thing::Rule(id, template) => view.rules.push((id, template)),
            }
        }
        view
    }

    fn ever_fired(&self, world: usize) -> BTreeSet<Match> {
        let worlds = self.lineage(world).into_iter();
        worlds
            .flat_map(|world| self.worlds[world].firings.history.clone())
            .collect()
    }

    fn template(&self, found: &Match) -> Template {
        let mut things = self.worlds.iter().flat_map(|world| &world.made);
        let template = things.find_map(|thing| match *thing {
            Thing::Rule(id, template) if id == found[0] => Some(template),
            _ => None,
        });
        template.unwrap()
    }

    /// A `:once` rule has no match for arguments that it has had.
    fn matches(&self, world: usize) -> BTreeSet<Match> {
        let (view, ever_fired) = (self.view(world), self.ever_fired(world));
        let of_rule = |&(id, template): &(i64, Template)| {
            let all = template
                .matches(&view)
                .into_iter()
                .map(move |values| [vec![id], values].concat());
            Vec::from_iter(
                all.filter(|found| template != Template::Once || !ever_fired.contains(found)),
            )
        };
        view.rules.iter().flat_map(of_rule).collect()
    }

    /// What an action comes to in a world, if it can be taken there.
    pub(crate) fn resolve(&mut self, world: usize, action: Action) -> Option<Command> {
        fn nth<T: Copy>(all: &[T], number: usize) -> Option<T> {
            all.get(number % all.len().max(1)).copied()
        }
        self.last_number += 1;
        let (view, id) = (self.view(world), self.last_number);
        Some(match action {
            Action::MakeItem(v) => Command::Make(Thing::Item(id), v),
            Action::MakePart(v) => Command::Make(Thing::Part(id), v),
            Action::MakeGate(v) => Command::Make(Thing::Gate(id, v), v),
            Action::MakeTag(name) => Command::Make(Thing::Tag(name), 0),
            Action::MakeLink(to, v) => Command::Make(Thing::Link(to, v), v),
            Action::AddRule(template) => Command::Make(Thing::Rule(id, template), 0),
            Action::ChangeItem(n, is_u, value) => {
                let id = nth(&view.items, n)?[0];
                let value = if self.setting.is_custom() {
                    value
                } else {
                    value % VALUES
                };
                Command::Write(if is_u { Cell::U(id) } else { Cell::V(id) }, value)
            }
            Action::ChangePart(n, v) => {
                let [id, _] = nth(&view.parts, n).filter(|part| part[1] != v)?;
                Command::Write(Cell::PartV(id), v)
            }
            Action::ChangeBase(value) => Command::Write(Cell::Base, value),
            Action::SetDemon(is_before) => Command::Write(Cell::Demon(is_before), id),
            Action::ZapGate(n) => {
                nth(&view.gates, n).map(|[id, v]| Command::Delete(Thing::Gate(id, v)))?
            }
            // What a CLIPS rule has concluded outlives it.
            Action::RemoveRule(n) => {
                let (id, template) =
                    nth(&view.rules, n).filter(|rule| rule.1 != Template::ClipsLogical)?;
                Command::Delete(Thing::Rule(id, template))
            }
            Action::WakeDemons => Command::WakeDemons,
            Action::Focus => Command::Focus,
            Action::Fire(firings) => Command::Fire(firings),
            Action::Run => Command::Run,
            Action::Observe => Command::Observe,
        })
    }

    /// Takes a step, and checks what came of it.
    pub(crate) fn apply(&mut self, world: usize, command: &Command, outcome: &Outcome) {
        let before = self.worlds.clone();
        match *command {
            Command::Make(thing, value) => {
                self.worlds[world].made.push(thing);
                match thing {
                    Thing::Item(id) => {
                        _ = (
                            self.write(world, Cell::V(id), value),
                            self.write(world, Cell::U(id), 0),
                        )
                    }
                    Thing::Part(id) => self.write(world, Cell::PartV(id), value),
                    _ => {}
                }
            }
            Command::Delete(thing) => self.worlds[world].deleted.push(thing),
            Command::Write(cell @ (Cell::V(id) | Cell::U(id)), value)
                if self.setting.is_custom() =>
            {
                let other = if cell == Cell::V(id) {
                    Cell::U(id)
                } else {
                    Cell::V(id)
                };
                let value = value.min(VALUES - 1);
                assert_eq!(
                    outcome.is_refused,
                    value + self.value(world, other).unwrap() > LIMIT
                );
                if !outcome.is_refused {
                    self.write(world, cell, value);
                }
            }
            Command::Write(cell, value) => self.write(world, cell, value),
            Command::WakeDemons => {
                let demons =
                    [true, false].map(|is_before| self.value(world, Cell::Demon(is_before)));
                assert_eq!(
                    outcome.printed,
                    Vec::from_iter(demons.into_iter().flatten().map(|number| vec![number]))
                );
            }
            Command::Focus => {
                let firings = &mut self.worlds[world].firings;
                (firings.focus, firings.pushes) = (Some(true), firings.pushes + 1);
            }
            Command::Fire(_) | Command::Run => self.check_run(world, outcome),
            Command::Observe => self.check_observation(world, outcome),
        }
        let (matches, ever_fired) = (self.matches(world), self.ever_fired(world));
        // An aggregate that goes back to its last result between two runs has not changed.
        let is_aggregate = |found: &Match| {
            ever_fired.contains(found) && self.template(found) == Template::Aggregate
        };
        let mut firings = self.worlds[world].firings.clone();
        firings.step(matches, |found| {
            if is_aggregate(found) {
                Status::Either
            } else {
                Status::Waiting
            }
        });
        self.worlds[world].firings = firings;
        self.pass_down(world, &before);
    }

    fn check_run(&mut self, world: usize, outcome: &Outcome) {
        let mut firings = self.worlds[world].firings.clone();
        for found in outcome
            .printed
            .iter()
            .filter(|found| self.template(found).is_modelled())
        {
            let may_fire =
                self.template(found) != Template::ClipsModule || firings.focus != Some(false);
            assert!(may_fire, "{found:?} has fired without the focus");
            firings.fire(found);
        }
        if outcome.is_quiescent {
            for (found, status) in &mut firings.status {
                if self.template(found) != Template::ClipsModule || firings.focus == Some(true) {
                    assert_ne!(*status, Status::Waiting, "{found:?} has not fired");
                    *status = Status::Fired;
                }
            }
            let view = self.view(world);
            let mut facts = outcome.facts.clone();
            facts.sort();
            assert_eq!(facts, Vec::from_iter(&view.stated() | &view.concluded()));
        }
        firings.focus = (outcome.is_quiescent || firings.focus == Some(false)).then_some(false);
        firings.has_run = true;
        self.worlds[world].firings = firings;
    }

    fn check_observation(&self, world: usize, outcome: &Outcome) {
        let (stated, firings) = (self.view(world).stated(), &self.worlds[world].firings);
        let is_stated = |fact: &&String| {
            !["lit", "dark", "seen"]
                .iter()
                .any(|kind| fact.starts_with(kind))
        };
        let mut facts = Vec::from_iter(outcome.facts.iter().filter(is_stated));
        facts.sort();
        assert_eq!(facts, Vec::from_iter(&stated));
        assert!(
            !outcome.is_inconsistent,
            "a dropped world has left a nogood"
        );

        for found in outcome
            .agenda
            .iter()
            .filter(|found| self.template(found).is_modelled())
        {
            let status = firings.status.get(found);
            assert!(
                matches!(status, Some(Status::Waiting | Status::Either)),
                "{found:?} waits, and is {status:?}"
            );
        }
        for (found, status) in firings
            .status
            .iter()
            .filter(|_| firings.focus == Some(false))
        {
            let must_wait =
                *status == Status::Waiting && self.template(found) != Template::ClipsModule;
            assert!(
                !must_wait || outcome.agenda.contains(found),
                "{found:?} does not wait"
            );
        }
        let mut clips_rules = Vec::from_iter(
            self.view(world)
                .rules
                .iter()
                .filter(|rule| rule.1.is_clips())
                .map(|rule| rule.0),
        );
        clips_rules.sort_unstable();
        assert_eq!(outcome.clips_rules, clips_rules);

        let in_root = self.view(0).stated();
        for (fact, is_given) in &outcome.grounds {
            assert!(stated.contains(fact), "an explanation ends in {fact}");
            assert!(*is_given || world != 0, "{fact} is assumed in the root");
            assert!(
                !is_given || in_root.contains(fact),
                "{fact} is given, and the root does not have it"
            );
        }
    }

    /// Lets the worlds under `changed` follow it.
    fn pass_down(&mut self, changed: usize, before: &[World]) {
        for world in self.living() {
            let mut line = self.lineage(world);
            line.retain(|&above| above != world && self.lineage(above).contains(&changed));
            if line.is_empty() {
                continue;
            }
            let above = Above {
                parent: match self.worlds[world].superworlds[..] {
                    [parent] => Some(&self.worlds[parent].firings),
                    _ => None,
                },
                line: line
                    .iter()
                    .map(|&above| [&self.worlds[above].firings, &before[above].firings])
                    .collect(),
            };
            let mut firings = self.worlds[world].firings.clone();
            firings.follow(self.matches(world), &above, &self.ever_fired(world));
            self.worlds[world].firings = firings;
        }
    }

    pub(crate) fn open(&mut self, above: usize) {
        let firings = self.worlds[above].firings.inherit();
        self.worlds.push(World {
            superworlds: vec![above],
            firings,
            ..World::default()
        });
    }

    pub(crate) fn drop_world(&mut self, dropped: usize) {
        for world in self.living() {
            self.worlds[world].is_dropped = self.lineage(world).contains(&dropped);
        }
    }
}
