//! Strings.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::OnceLock;

use triomphe::Arc;

/// A long text notes where each stretch of this many characters starts.
const STRETCH: usize = 64;

/// An immutable string that is cheap to clone.
#[derive(Clone)]
pub struct Text(Arc<Characters>);

enum Characters {
    Short(Box<str>),
    Long(Box<Long>),
}

struct Long {
    text: Box<str>,
    /// The offsets of its stretches, once a character has been asked for by its position.
    stretches: OnceLock<Box<[usize]>>,
}

#[doc(hidden)]
impl Text {
    /// The text from the character at `position` on, in constant time.
    pub fn after_characters(&self, position: usize) -> &str {
        let (passed, rest) = self.stretch_before(position);
        let mut starts = rest.char_indices();
        starts
            .nth(position - passed)
            .map_or("", |(start, _)| &rest[start..])
    }

    /// The number of characters, in constant time.
    pub fn character_count(&self) -> usize {
        let (passed, rest) = self.stretch_before(usize::MAX);
        passed + rest.chars().count()
    }

    /// The position of a character that is near `position` and no later, and the text from there on.
    fn stretch_before(&self, position: usize) -> (usize, &str) {
        let Characters::Long(long) = &*self.0 else {
            return (0, self);
        };
        let find = || {
            long.text
                .char_indices()
                .step_by(STRETCH)
                .map(|(start, _)| start)
                .collect()
        };
        let stretches = long.stretches.get_or_init(find);
        let stretch = (position / STRETCH).min(stretches.len() - 1);
        (stretch * STRETCH, &long.text[stretches[stretch]..])
    }
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match &*self.0 {
            Characters::Short(text) => text,
            Characters::Long(long) => &long.text,
        }
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        let (text, stretches) = (text.into_boxed_str(), OnceLock::new());
        Self(Arc::new(match text.len() < 8 * STRETCH {
            true => Characters::Short(text),
            false => Characters::Long(Box::new(Long { text, stretches })),
        }))
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Text").field(&&**self).finish()
    }
}

impl PartialEq for Text {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || **self == **other
    }
}

impl Eq for Text {}

impl Ord for Text {
    fn cmp(&self, other: &Self) -> Ordering {
        (**self).cmp(other)
    }
}

impl PartialOrd for Text {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Text {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn characters_are_found_by_position_on_both_sides_of_each_stretch() {
        assert_eq!(size_of::<Characters>(), size_of::<Box<str>>());
        for count in [0, 5, 255, 256, 257, 640] {
            let characters = Vec::from_iter("aß€".chars().cycle().take(count));
            let text = Text::from(String::from_iter(&characters));
            assert_eq!(text.character_count(), count);
            for position in (0..count + 3).chain([usize::MAX]) {
                assert_eq!(
                    text.after_characters(position),
                    String::from_iter(characters.iter().skip(position))
                );
            }
        }
    }
}
