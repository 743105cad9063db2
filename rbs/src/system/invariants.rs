//! Checking the match state, for the property tests.

use o3_kernel::{Env, Error, Result};

use super::state::State;
use crate::handle::RuleSystem;

impl RuleSystem {
    /// Checks every list and index of the match state in the current world, as it is. It does not catch up.
    #[doc(hidden)]
    pub fn check_invariants(self, env: &Env) -> Result<()> {
        let Some(state) = env.reader_state::<State>(self.id()) else {
            return Ok(());
        };
        (state.memory.audit(&state.network))
            .map_err(|part| Error::message(format!("the match state is broken in {part}")))
    }
}
