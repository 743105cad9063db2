#!/usr/bin/env python3
"""Runs random programs under o3 and under CLIPS 6.4.2, and compares what they print, fire and leave.

It needs `pip install clipspy==1.0.6`, which holds that CLIPS. The exit status is 1 if any program differs.
"""
import argparse
import ctypes
import multiprocessing
import os
import pathlib
import re
import signal
import subprocess
import sys
import tempfile

from clips._clips import ffi, lib

from generate import Program

SECONDS = 2


def under_clips(path):
    """The output with the final facts, and the number of firings. None if CLIPS refuses it, crashes or hangs."""
    with tempfile.TemporaryFile() as output:
        child = os.fork()
        if child == 0:
            signal.alarm(SECONDS)
            os.dup2(output.fileno(), 1)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            engine = lib.CreateEnvironment()
            if lib.Load(engine, os.fsencode(path)) != lib.LE_NO_ERROR:
                os._exit(1)
            lib.Reset(engine)
            fired = lib.Run(engine, -1)
            lib.Eval(engine, b"(facts)", ffi.NULL)
            ctypes.CDLL(None).fflush(None)
            os.write(1, b"fired %d\n" % fired)
            os._exit(0)
        if os.waitpid(child, 0)[1] != 0:
            return None
        output.seek(0)
        return output.read().decode()


def under_o3(o3, path):
    try:
        done = subprocess.run([o3, "run", "--facts", "--stats", path], capture_output=True, text=True, timeout=10 * SECONDS)
    except subprocess.TimeoutExpired:
        return "no end"
    return done.stdout + "".join(re.findall(r"^fired \d+\n", done.stderr, re.MULTILINE))


def compare(job):
    """The seed, the verdict and the number of firings."""
    o3, seed = job
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder, "program.clp")
        path.write_text(Program(seed).text())
        expected = under_clips(path)
        if expected is None:
            return seed, "not run by CLIPS", 0
        return seed, "same" if under_o3(o3, path) == expected else "different", int(expected.split()[-1])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("o3", help="the o3 program")
    parser.add_argument("files", nargs="*", help="programs to compare in place of random ones")
    parser.add_argument("--count", type=int, default=10_000, help="how many programs to compare")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    arguments = parser.parse_args()
    if arguments.files:
        different = [path for path in arguments.files if under_o3(arguments.o3, path) != under_clips(path)]
        print(f"same: {len(arguments.files) - len(different)}\ndifferent: {len(different)}", *different)
        return bool(different)
    seeds, firings, start = {"same": [], "different": [], "not run by CLIPS": []}, 0, arguments.first
    with multiprocessing.Pool() as pool:
        # A program that CLIPS does not run is made up for by another.
        while (missing := arguments.count - len(seeds["same"]) - len(seeds["different"])) > 0:
            jobs = [(arguments.o3, seed) for seed in range(start, start + missing)]
            start += missing
            for seed, verdict, fired in pool.imap(compare, jobs, chunksize=16):
                seeds[verdict].append(seed)
                firings += fired
    for verdict, found in seeds.items():
        print(f"{verdict}: {len(found)}", *(["seeds", *found[:20]] if found and verdict != "same" else []))
    print(f"firings compared: {firings}")
    return bool(seeds["different"])


if __name__ == "__main__":
    sys.exit(main())
