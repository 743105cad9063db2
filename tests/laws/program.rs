//! Random programs. A step names worlds and facts by numbers that any state makes sense of, so programs shrink.

use proptest::collection::vec;
use proptest::prelude::*;

use crate::rules::Template;

/// Slots hold numbers below this.
pub(crate) const VALUES: i64 = 4;

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub(crate) setting: Setting,
    pub(crate) rules: Vec<Template>,
    pub(crate) steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Setting {
    pub(crate) items: Items,
    /// Whether items and parts are bound to tables, and the first of each come from there.
    pub(crate) has_database: bool,
    pub(crate) keeps_history: bool,
    pub(crate) assumes: bool,
}

/// The flavour of items. All but the plain one compute a slot, refuse some values, and inherit a slot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Items {
    Plain,
    /// It wraps the operations, and also normalises values.
    Wrapping,
    /// Likewise, but the stock flavour `computed` does the computing.
    Computed,
    /// It is a struct of the host's.
    Struct,
}

impl Setting {
    pub(crate) fn is_custom(self) -> bool {
        self.items != Items::Plain
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    Act {
        world: usize,
        actions: Vec<Action>,
        depth: usize,
    },
    Open(usize),
    Drop(usize),
    Commit(usize, Winner),
    Merge(usize, usize, Winner),
    Disturb(usize, Disturbance),
}

/// The side that clashes are settled for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Winner {
    Ours,
    Theirs,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    MakeItem(i64),
    MakePart(i64),
    MakeGate(i64),
    /// Tags and links have no number of their own, so worlds make equal ones.
    MakeTag(i64),
    MakeLink(i64, i64),
    ChangeItem(usize, bool, i64),
    ChangePart(usize, i64),
    /// Changes the slot that items inherit.
    ChangeBase(i64),
    ZapGate(usize),
    AddRule(Template),
    RemoveRule(usize),
    /// Gives an object a before demon, or else an after demon.
    SetDemon(bool),
    WakeDemons,
    Focus,
    Fire(u64),
    Run,
    Observe,
}

#[derive(Clone, Debug)]
pub(crate) enum Disturbance {
    Look(usize),
    Resume,
    WriteBack,
    Refresh,
    WhatIf(Vec<Action>, Option<Trouble>),
}

/// A contradiction that needs something which only a what-if has.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Trouble {
    InheritedValue,
    OwnRule,
}

fn action() -> impl Strategy<Value = Action> {
    let (value, which) = (|| 0..VALUES, || 0..6_usize);
    prop_oneof![
        4 => value().prop_map(Action::MakeItem),
        3 => value().prop_map(Action::MakePart),
        4 => value().prop_map(Action::MakeGate),
        2 => value().prop_map(Action::MakeTag),
        4 => (value(), value()).prop_map(|(to, v)| Action::MakeLink(to, v)),
        8 => (which(), prop::bool::weighted(0.3), 0..VALUES + 1).prop_map(|(n, is_u, v)| Action::ChangeItem(n, is_u, v)),
        3 => (which(), value()).prop_map(|(n, v)| Action::ChangePart(n, v)),
        2 => value().prop_map(Action::ChangeBase),
        4 => which().prop_map(Action::ZapGate),
        2 => prop::sample::select(&Template::ALL[..]).prop_map(Action::AddRule),
        1 => (0..20_usize).prop_map(Action::RemoveRule),
        1 => any::<bool>().prop_map(Action::SetDemon),
        1 => Just(Action::WakeDemons),
        1 => Just(Action::Focus),
        3 => (1..4_u64).prop_map(Action::Fire),
        7 => Just(Action::Run),
        2 => Just(Action::Observe),
    ]
}

fn step() -> impl Strategy<Value = Step> {
    let (world, winner) = (
        || 0..12_usize,
        || prop_oneof![Just(Winner::Ours), Just(Winner::Theirs)],
    );
    let depth = prop_oneof![6 => Just(0), 2 => Just(1), 1 => Just(2)];
    let trouble = prop::option::of(prop_oneof![
        Just(Trouble::InheritedValue),
        Just(Trouble::OwnRule)
    ]);
    let disturbance = prop_oneof![
        6 => (0..crate::player::LOOKS.len()).prop_map(Disturbance::Look),
        1 => Just(Disturbance::Resume),
        1 => Just(Disturbance::WriteBack),
        1 => Just(Disturbance::Refresh),
        2 => (vec(action(), 0..4), trouble).prop_map(|(actions, trouble)| Disturbance::WhatIf(actions, trouble)),
    ];
    prop_oneof![
        20 => (world(), vec(action(), 0..5), depth).prop_map(|(world, actions, depth)| Step::Act { world, actions, depth }),
        6 => world().prop_map(Step::Open),
        1 => world().prop_map(Step::Drop),
        3 => (world(), winner()).prop_map(|(world, winner)| Step::Commit(world, winner)),
        4 => (world(), world(), winner()).prop_map(|(ours, theirs, winner)| Step::Merge(ours, theirs, winner)),
        12 => (world(), disturbance).prop_map(|(world, disturbance)| Step::Disturb(world, disturbance)),
    ]
}

pub(crate) fn program() -> impl Strategy<Value = Program> {
    let items = prop::sample::select(
        &[
            Items::Plain,
            Items::Plain,
            Items::Wrapping,
            Items::Computed,
            Items::Struct,
        ][..],
    );
    let setting =
        (items, any::<[bool; 3]>()).prop_map(|(items, [has_database, keeps_history, assumes])| {
            Setting {
                items,
                has_database,
                keeps_history,
                assumes,
            }
        });
    let rules = vec(prop::sample::select(&Template::ALL[..]), 0..14);
    (setting, rules, vec(step(), 0..70)).prop_map(|(setting, rules, steps)| Program {
        setting,
        rules,
        steps,
    })
}
