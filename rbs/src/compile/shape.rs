//! One pattern on its own, as checks on an object and the places where its variables are found.
//!
//! Variables are gone from it, so patterns that differ only in their names are equal.

use o3_kernel::plumbing::Layout;
use o3_kernel::{LanguageId, Procedure, Result, Symbol, Value};
use smallvec::SmallVec;

use crate::error::RuleError;
use crate::rule::form::{Field, PatternForm, RankPart, Reading, TermForm};

/// A few values, such as the arguments of a test.
pub(crate) type Tuple = SmallVec<[Value; 4]>;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    /// Empty for a pattern that any kind fits.
    pub(crate) kinds: SmallVec<[LanguageId; 1]>,
    pub(crate) checks: Vec<Check>,
    pub(crate) rank: Vec<RankPart>,
    /// In an eager rule, the slots that it names, unless any change matches its kind anew.
    mentioned: Vec<Symbol>,
    /// How its kind stored its slots when it was planned.
    layout: Guess<Option<Layout>>,
}

/// A check either holds or fails. One that chooses tries the later checks with each choice.
#[derive(Clone, PartialEq, Eq, Hash)]
#[repr(u8)]
pub(crate) enum Check {
    Equals(Source, Value),
    Same(Box<[Source; 2]>),
    Present(Source),
    DerivesFrom(LanguageId),
    Length(SlotRef, Length),
    Test(Procedure, SmallVec<[Source; 1]>),
    ChooseSlot,
    /// Sets the next mark to each position from the second edge back to the first.
    ChooseMark(SlotRef, Edge, Edge),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Length {
    Exactly(usize),
    AtLeast(usize),
}

/// Where an object has a value.
#[derive(Clone, PartialEq, Eq, Hash)]
#[repr(u8)]
pub(crate) enum Source {
    Label,
    SlotName(usize),
    Mark(usize),
    Only(SlotRef),
    At(SlotRef, Edge),
    Between(SlotRef, Edge, Edge),
    /// In the list that another source gives, so many pairs on: the element, or else all from there.
    Element(Box<Source>, usize),
    Tail(Box<Source>, usize),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum SlotRef {
    /// With the position where a record is expected to have it.
    Named(Symbol, Guess<u8>),
    Chosen(usize),
}

/// Something that only makes matching faster. All guesses are equal, since no result depends on them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Guess<T>(pub(crate) T);

impl<T> PartialEq for Guess<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Guess<T> {}

impl<T> std::hash::Hash for Guess<T> {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

/// A position among a slot's values. A rule has fewer parts than these can count.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Edge {
    AfterStart(u16),
    BeforeEnd(u16),
    AfterMark(u16, u16),
}

/// Each variable of a pattern, with where it is first found.
pub(crate) type Bindings = o3_kernel::plumbing::Bindings<Symbol, Source>;

impl Shape {
    /// All facts of a kind.
    pub(crate) fn of_kind(kind: LanguageId, layout: Option<&Layout>) -> Self {
        Self {
            kinds: [kind].into(),
            layout: Guess(layout.cloned()),
            ..Self::default()
        }
    }

    /// `layout` is that of the pattern's kind, if it has one.
    pub(crate) fn of(pattern: &PatternForm, layout: Option<&Layout>) -> Result<(Self, Bindings)> {
        let mut shaper = Shaper {
            layout,
            ..Shaper::default()
        };
        shaper
            .checks
            .extend(pattern.ancestor.map(Check::DerivesFrom));
        shaper.term(&pattern.label, Source::Label);
        for field in &pattern.fields {
            shaper.field(field);
        }
        for test in &pattern.tests {
            let source = |name: &Symbol| {
                shaper
                    .source_of(name)
                    .ok_or(RuleError::Unbound(name.clone()))
            };
            let sources = test
                .variables
                .iter()
                .map(source)
                .collect::<Result<_, _>>()?;
            shaper
                .checks
                .push(Check::Test(test.procedure.clone(), sources));
        }
        let shape = Self {
            kinds: pattern.kinds.iter().copied().collect(),
            checks: shaper.checks,
            rank: pattern.rank.clone(),
            mentioned: Vec::new(),
            layout: Guess(layout.cloned()),
        };
        Ok((shape, shaper.bindings))
    }

    #[inline]
    pub(crate) fn layout(&self) -> Option<&Layout> {
        self.layout.0.as_ref()
    }

    /// Readies the shape for an eager rule, whose facts have all their slots.
    pub(crate) fn make_eager(&mut self, pattern: &PatternForm, is_whole: bool) {
        let is_moot =
            |check: &Check| matches!(check, Check::Present(Source::Only(_) | Source::Between(..)));
        self.checks.retain(|check| !is_moot(check));
        let named = |field: &Field| match &field.slot {
            TermForm::Literal(Value::Symbol(slot)) if !is_whole => Some(slot.clone()),
            _ => None,
        };
        self.mentioned = pattern.fields.iter().filter_map(named).collect();
        self.mentioned.sort();
    }

    /// Whether a write to one of `slots` is to match the pattern anew, even if it changes nothing.
    pub(crate) fn mentions(&self, slots: &[Symbol]) -> bool {
        self.mentioned.iter().any(|slot| slots.contains(slot))
    }

    /// The kinds that it is filed under, where `None` stands for all.
    pub(crate) fn filed_under(&self) -> impl Iterator<Item = Option<LanguageId>> {
        let any = self.kinds.is_empty().then_some(None);
        self.kinds.iter().copied().map(Some).chain(any)
    }

    pub(crate) fn first_test(&self) -> Option<(&Procedure, &[Source])> {
        self.checks.iter().find_map(|check| match check {
            Check::Test(test, sources) => Some((test, &sources[..])),
            _ => None,
        })
    }

    pub(crate) fn mark_count(&self) -> usize {
        let is_mark = |check: &&Check| matches!(check, Check::ChooseMark(..));
        self.checks.iter().filter(is_mark).count()
    }

    /// The fixed places that must have one given value, with those values.
    pub(crate) fn constants(&self) -> impl Iterator<Item = (&Source, &Value)> {
        self.checks.iter().filter_map(|check| match check {
            Check::Equals(
                source @ (Source::Only(SlotRef::Named(..))
                | Source::At(SlotRef::Named(..), Edge::AfterStart(_))),
                value,
            ) => Some((source, value)),
            _ => None,
        })
    }

    /// The slots that must have one given value, by name, with those values.
    pub(crate) fn key(&self) -> Box<[(Symbol, Value)]> {
        let whole = self.constants().filter_map(|(source, value)| match source {
            Source::Only(SlotRef::Named(slot, _)) => Some((slot.clone(), value.clone())),
            _ => None,
        });
        let mut key: Box<[_]> = whole.collect();
        key.sort_by(|a, b| a.0.cmp(&b.0));
        key
    }
}

impl Edge {
    fn next(self) -> Self {
        match self {
            Self::AfterStart(count) => Self::AfterStart(count + 1),
            Self::BeforeEnd(count) => Self::BeforeEnd(count.saturating_sub(1)),
            Self::AfterMark(mark, count) => Self::AfterMark(mark, count + 1),
        }
    }
}

#[derive(Default)]
struct Shaper<'a> {
    layout: Option<&'a Layout>,
    checks: Vec<Check>,
    bindings: Bindings,
    chosen_slots: usize,
    marks: u16,
}

impl Shaper<'_> {
    fn source_of(&self, name: &Symbol) -> Option<Source> {
        self.bindings.find(name).cloned()
    }

    fn field(&mut self, field: &Field) {
        let slot = match &field.slot {
            TermForm::Literal(Value::Symbol(slot)) => {
                let position = self.layout.and_then(|layout| layout.position(slot));
                SlotRef::Named(slot.clone(), Guess(position.unwrap_or(0) as u8))
            }
            variable => {
                self.checks.push(Check::ChooseSlot);
                self.term(variable, Source::SlotName(self.chosen_slots));
                self.chosen_slots += 1;
                SlotRef::Chosen(self.chosen_slots - 1)
            }
        };
        let (start, end) = (Edge::AfterStart(0), Edge::BeforeEnd(0));
        let source = match (field.reading, &field.term) {
            (Reading::List, TermForm::Sequence(items)) => return self.sequence(slot, items),
            (Reading::List, _) => Source::Between(slot, start, end),
            (Reading::Only, _) => Source::Only(slot),
            (Reading::Each, _) => {
                let mark = self.choose(&slot, start, Edge::BeforeEnd(1));
                Source::At(slot, mark)
            }
        };
        if matches!(field.term, TermForm::Any) {
            self.checks.push(Check::Present(source));
        } else {
            self.term(&field.term, source);
        }
    }

    fn choose(&mut self, slot: &SlotRef, first: Edge, last: Edge) -> Edge {
        self.checks
            .push(Check::ChooseMark(slot.clone(), first, last));
        self.marks += 1;
        Edge::AfterMark(self.marks - 1, 0)
    }

    /// A lone segment has its ends fixed by the slot's. Of several, each ends at a mark.
    fn sequence(&mut self, slot: SlotRef, items: &[TermForm]) {
        let is_segment = |item: &&TermForm| matches!(item, TermForm::Segment(_));
        let segments = items.iter().filter(is_segment).count();
        let (mut singles_left, mut segments_left) = (items.len() - segments, segments);
        match (segments, singles_left) {
            (0, count) => self
                .checks
                .push(Check::Length(slot.clone(), Length::Exactly(count))),
            (_, 0) => {}
            (_, count) => self
                .checks
                .push(Check::Length(slot.clone(), Length::AtLeast(count))),
        }
        let mut here = Edge::AfterStart(0);
        for item in items {
            let TermForm::Segment(term) = item else {
                self.term(item, Source::At(slot.clone(), here));
                (here, singles_left) = (here.next(), singles_left - 1);
                continue;
            };
            segments_left -= 1;
            let latest = Edge::BeforeEnd(singles_left as u16);
            let end = match (segments, segments_left) {
                (1, _) => latest,
                (_, 0) => self.choose(&slot, latest, latest),
                _ => self.choose(&slot, here, latest),
            };
            self.term(term, Source::Between(slot.clone(), here, end));
            here = end;
        }
    }

    fn term(&mut self, term: &TermForm, source: Source) {
        match term {
            TermForm::Any | TermForm::Sequence(_) | TermForm::Segment(_) => {}
            TermForm::Literal(value) => self.checks.push(Check::Equals(source, value.clone())),
            TermForm::Variable(name) => match self.source_of(name) {
                Some(first) => self.checks.push(Check::Same(Box::new([first, source]))),
                None => self.bindings.push(name.clone(), source),
            },
            TermForm::All(terms) => terms
                .iter()
                .for_each(|term| self.term(term, source.clone())),
            TermForm::List(items, rest) => {
                let tail = Source::Tail(Box::new(source.clone()), items.len());
                self.checks.push(Check::Present(tail.clone()));
                for (index, item) in items.iter().enumerate() {
                    self.term(item, Source::Element(Box::new(source.clone()), index));
                }
                self.term(rest, tail);
            }
        }
    }
}
