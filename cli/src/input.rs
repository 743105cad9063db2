//! Standard input, for programs and for a prompt that is not on a terminal. Ctrl-C ends a wait for it.

use std::io::{self, BufRead, BufReader, Read};
use std::sync::{LazyLock, Mutex, PoisonError};

use crate::limits::INTERRUPT;

static LINES: LazyLock<Mutex<BufReader<Interruptible>>> =
    LazyLock::new(|| Mutex::new(BufReader::new(Interruptible)));

/// The next line with its line end, or `None` at the end.
pub(crate) fn read_line() -> io::Result<Option<String>> {
    let mut line = Vec::new();
    let length = LINES
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .read_until(b'\n', &mut line)?;
    Ok((length > 0).then(|| String::from_utf8_lossy(&line).into_owned()))
}

struct Interruptible;

impl Read for Interruptible {
    #[cfg(unix)]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        use rustix::io::Errno;

        const PATIENCE: Timespec = Timespec {
            tv_sec: 0,
            tv_nsec: 50_000_000,
        };
        let stdin = io::stdin();
        while !INTERRUPT.is_raised() {
            match poll(&mut [PollFd::new(&stdin, PollFlags::IN)], Some(&PATIENCE)) {
                Ok(0) | Err(Errno::INTR) => {}
                _ => {
                    return match rustix::io::read(&stdin, buffer) {
                        Err(Errno::BADF) => Ok(0),
                        read => Ok(read?),
                    };
                }
            }
        }
        Err(io::Error::other("it was interrupted"))
    }

    #[cfg(not(unix))]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match io::stdin().read(buffer) {
            _ if INTERRUPT.is_raised() => Err(io::Error::other("it was interrupted")),
            read => read,
        }
    }
}
