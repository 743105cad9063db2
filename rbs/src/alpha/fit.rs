//! Trying the checks of a shape on one object.

use o3_interface::{Object, Objects};
use o3_kernel::plumbing::{Reads, Work, with_stack};
use o3_kernel::{Contents, Env, LanguageId, ObjectId, Procedure, Result, Symbol, Value, Values};
use smallvec::SmallVec;

use crate::compile::column::Taken;
use crate::compile::network::{Alpha, AlphaId};
use crate::compile::shape::{Check, Edge, Length, SlotRef, Source, Tuple};
use crate::rule::comparison::{Arguments, Comparing};

/// An object being fitted.
pub(crate) struct Fitting<'a> {
    env: &'a mut Env,
    object: ObjectId,
    pub(crate) kind: LanguageId,
    /// Its slots, if a query answers the values that are there.
    stored: Option<&'a Contents>,
    notes: Option<Box<Notes<'a>>>,
}

/// What most fittings have no need of.
#[derive(Default)]
struct Notes<'a> {
    marks: SmallVec<[usize; 2]>,
    /// The last run of stored values that was made into a list, which the next pattern may well take too.
    run: Option<(&'a [Value], Value)>,
    /// The slots that have been queried, each once however many patterns ask, and what that has read.
    slots: Vec<(Symbol, Option<Values>)>,
    reads: Reads,
    chosen: Vec<Symbol>,
}

impl<'a> Fitting<'a> {
    /// `is_plain` says that the object is [seen as it is stored](Env::is_seen_as_stored).
    #[inline]
    pub(crate) fn new(
        env: &'a mut Env,
        object: ObjectId,
        contents: &'a Contents,
        is_plain: bool,
    ) -> Self {
        Self {
            stored: is_plain.then_some(contents),
            env,
            object,
            kind: contents.language(),
            notes: None,
        }
    }

    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        self.stored.is_some()
    }

    #[inline]
    pub(crate) fn into_reads(self) -> Option<Reads> {
        self.notes
            .map(|notes| notes.reads)
            .filter(|reads| !reads.is_empty())
    }

    fn notes(&mut self) -> &mut Notes<'a> {
        self.notes.get_or_insert_default()
    }

    /// The value of a source, if it lies at a fixed place in the contents.
    #[inline(always)]
    pub(crate) fn at_hand(&self, source: &Source) -> Option<&'a Value> {
        let (Source::Only(SlotRef::Named(slot, guess))
        | Source::At(SlotRef::Named(slot, guess), _)) = source
        else {
            return None;
        };
        let values = self.stored?.values_near(guess.0.into(), slot)?;
        match source {
            Source::Only(_) => values.single(),
            Source::At(_, Edge::AfterStart(position)) => values.get(usize::from(*position)),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn fingerprint(&mut self, source: &Source) -> Result<Option<u64>> {
        Ok(match self.at_hand(source) {
            Some(value) => Some(value.fingerprint()),
            None => self.value(source)?.map(|value| value.fingerprint()),
        })
    }

    #[inline(never)]
    fn passes(&mut self, test: &Procedure, sources: &[Source]) -> Result<bool> {
        if let Some(Comparing(_, comparison)) = test.code()
            && let Some(holds) = comparison.holds(&Sourced(self, sources))
        {
            return Ok(holds);
        }
        match self.values(sources)? {
            Some(values) => Ok(self.env.untracked(|env| test.call(env, &values))?.is_true()),
            None => Ok(false),
        }
    }

    fn query<T>(&mut self, query: impl FnOnce(Object<'_>) -> Result<T>) -> Result<T> {
        let (answer, reads) = self.env.tracking(|env| query(env.object(self.object)));
        self.notes().reads.extend(reads);
        answer
    }

    /// Adds to `found` what `alpha` takes for each way in which the checks hold. Choices are tried last
    /// to first, so that the first gives the newest match.
    #[inline(always)]
    pub(crate) fn fit(
        &mut self,
        checks: &[Check],
        alpha: (AlphaId, &Alpha),
        found: &mut Fits,
    ) -> Result<()> {
        for (index, check) in checks.iter().enumerate() {
            let holds = match check {
                Check::Equals(source, value) => match self.at_hand(source) {
                    Some(held) => held == value,
                    None => self.value(source)?.as_ref() == Some(value),
                },
                Check::Present(source) => {
                    self.at_hand(source).is_some() || self.value(source)?.is_some()
                }
                Check::DerivesFrom(ancestor) => self.env.derives_from(self.kind, *ancestor),
                Check::Same(sources) => self.are_same(sources)?,
                Check::Length(slot, length) => {
                    match (self.slot(slot)?.map(|all| all.len()), *length) {
                        (Some(count), Length::Exactly(wanted)) => count == wanted,
                        (Some(count), Length::AtLeast(wanted)) => count >= wanted,
                        (None, _) => false,
                    }
                }
                Check::Test(test, sources) => self.passes(test, sources)?,
                choice => return self.choose(choice, &checks[index + 1..], alpha, found),
            };
            if !holds {
                return Ok(());
            }
        }
        let (id, alpha) = alpha;
        match self.shared(alpha) {
            Some(values) => found.push((id, values)),
            None => found.extend(self.copied(alpha)?.map(|values| (id, values))),
        }
        Ok(())
    }

    #[inline(never)]
    fn fit_deeper(
        &mut self,
        checks: &[Check],
        alpha: (AlphaId, &Alpha),
        found: &mut Fits,
    ) -> Result<()> {
        self.env.spend(Work::Match)?;
        with_stack(|| self.fit(checks, alpha, found))
    }

    /// What `alpha` takes, if the fact stores all of it.
    #[inline]
    pub(crate) fn shared(&self, alpha: &Alpha) -> Option<Taken> {
        Taken::shared(&alpha.columns, alpha.key.shape.layout(), self.stored)
    }

    #[inline(never)]
    fn copied(&mut self, alpha: &Alpha) -> Result<Option<Taken>> {
        Ok(self.values(&alpha.takes)?.map(Taken::own))
    }

    #[inline(never)]
    fn are_same(&mut self, [a, b]: &[Source; 2]) -> Result<bool> {
        let first = self.value(a)?;
        Ok(first.is_some() && first == self.value(b)?)
    }

    #[inline(never)]
    fn choose(
        &mut self,
        choice: &Check,
        rest: &[Check],
        alpha: (AlphaId, &Alpha),
        found: &mut Fits,
    ) -> Result<()> {
        let Check::ChooseMark(slot, first, last) = choice else {
            for slot in self.query(|mut object| object.slots())?.into_iter().rev() {
                self.notes().chosen.push(slot);
                let done = self.fit_deeper(rest, alpha, found);
                self.notes().chosen.pop();
                done?;
            }
            return Ok(());
        };
        let Some((_, first, last)) = self.span(slot, *first, *last)? else {
            return Ok(());
        };
        for position in (first..=last).rev() {
            self.notes().marks.push(position);
            let done = self.fit_deeper(rest, alpha, found);
            self.notes().marks.pop();
            done?;
        }
        Ok(())
    }

    /// More values of a way that was found before, which `marks` tells from the others.
    pub(crate) fn again(&mut self, marks: &[Value], takes: &[Source]) -> Result<Option<Tuple>> {
        self.notes().marks = marks.iter().map(Value::to).collect::<Result<_>>()?;
        self.values(takes)
    }

    /// Answers nothing if one of the sources has no value.
    fn values(&mut self, sources: &[Source]) -> Result<Option<Tuple>> {
        let mut values = Tuple::with_capacity(sources.len());
        for source in sources {
            values.push(match self.at_hand(source) {
                Some(value) => value.clone(),
                None => match self.value(source)? {
                    Some(value) => value,
                    None => return Ok(None),
                },
            });
        }
        Ok(Some(values))
    }

    fn run(&mut self, slot: &SlotRef, start: Edge, end: Edge) -> Result<Option<Value>> {
        let stored = self.stored(slot);
        let Some((values, start, end)) = self.span(slot, start, end)? else {
            return Ok(None);
        };
        let list = match stored.and_then(|stored| Some((stored, stored.get(start..end)?))) {
            Some((stored, run)) => {
                let last = &mut self.notes().run;
                last.take_if(|(last, _)| !std::ptr::eq(*last, run));
                Some(
                    last.get_or_insert_with(|| {
                        (run, stored.sublist(start..end).unwrap_or_default())
                    })
                    .1
                    .clone(),
                )
            }
            None => values.get(start..end).map(Value::list_of),
        };
        let is_shared = stored.is_some() && list.as_ref().is_some_and(Value::is_long_array);
        self.env.reserve_list(if is_shared {
            2
        } else {
            end.saturating_sub(start)
        })?;
        Ok(list)
    }

    fn value(&mut self, source: &Source) -> Result<Option<Value>> {
        Ok(match source {
            Source::Label => Some(self.object.into()),
            Source::SlotName(choice) => Some(Value::symbol(&self.notes().chosen[*choice])),
            Source::Mark(mark) => Some(self.notes().marks[*mark].into()),
            Source::Only(slot) => self.slot(slot)?.and_then(Values::single).cloned(),
            Source::At(slot, edge) => {
                let span = self.span(slot, *edge, *edge)?;
                span.and_then(|(values, position, _)| values.get(position).cloned())
            }
            Source::Between(slot, start, end) => self.run(slot, *start, *end)?,
            Source::Element(list, skipped) => {
                (self.value(list)?).and_then(|list| list.items().nth(*skipped).cloned())
            }
            Source::Tail(list, skipped) => self.value(list)?.and_then(|list| {
                let tail = (0..*skipped).try_fold(&list, |rest, _| match rest {
                    Value::Pair(pair) => Some(pair.tail()),
                    _ => None,
                });
                tail.cloned()
            }),
        })
    }

    /// A slot's values, and two positions among them.
    #[inline]
    fn span(
        &mut self,
        slot: &SlotRef,
        a: Edge,
        b: Edge,
    ) -> Result<Option<(&[Value], usize, usize)>> {
        let values = match self.stored(slot) {
            Some(values) => Some(values),
            None => {
                let place = self.load(slot)?;
                self.notes
                    .as_ref()
                    .and_then(|notes| notes.slots[place].1.as_ref())
            }
        };
        let Some(values) = values else {
            return Ok(None);
        };
        let values: &[Value] = values;
        let position = |edge| match edge {
            Edge::AfterStart(count) => Some(count.into()),
            Edge::BeforeEnd(count) => values.len().checked_sub(count.into()),
            Edge::AfterMark(mark, count) => {
                Some(self.notes.as_ref()?.marks[usize::from(mark)] + usize::from(count))
            }
        };
        Ok(position(a).zip(position(b)).map(|(a, b)| (values, a, b)))
    }

    #[inline(always)]
    fn slot(&mut self, slot: &SlotRef) -> Result<Option<&Values>> {
        match self.stored(slot) {
            Some(values) => Ok(Some(values)),
            None => self
                .load(slot)
                .map(|place| self.notes().slots[place].1.as_ref()),
        }
    }

    /// A slot without values may inherit some.
    #[inline(always)]
    fn stored(&self, slot: &SlotRef) -> Option<&'a Values> {
        let guess = match slot {
            SlotRef::Named(_, guess) => guess.0.into(),
            SlotRef::Chosen(_) => 0,
        };
        (self.stored?.values_near(guess, self.name(slot))).filter(|values| !values.is_empty())
    }

    #[inline]
    fn name<'s>(&'s self, slot: &'s SlotRef) -> &'s Symbol {
        match slot {
            SlotRef::Named(name, _) => name,
            SlotRef::Chosen(choice) => {
                &self.notes.as_ref().expect("a slot was chosen").chosen[*choice]
            }
        }
    }

    #[inline(never)]
    fn load(&mut self, slot: &SlotRef) -> Result<usize> {
        let name = &self.name(slot).clone();
        // The search is bounded, so that an object of very many slots takes linear time.
        let mut recent = self.notes().slots.iter().enumerate().rev().take(32);
        if let Some((place, _)) = recent.find(|(_, (held, _))| held == name) {
            return Ok(place);
        }
        let values = self.query(|mut object| object.values(name))?;
        let slots = &mut self.notes().slots;
        slots.push((name.clone(), values));
        Ok(slots.len() - 1)
    }
}

/// The arguments of a test, as far as they are at hand.
struct Sourced<'s, 'a>(&'s Fitting<'a>, &'s [Source]);

impl Arguments for Sourced<'_, '_> {
    #[inline]
    fn get(&self, position: usize) -> Option<&Value> {
        self.0.at_hand(self.1.get(position)?)
    }
}

pub(crate) type Alphas = SmallVec<[AlphaId; 8]>;

pub(crate) type Fits = SmallVec<[(AlphaId, Taken); 4]>;
