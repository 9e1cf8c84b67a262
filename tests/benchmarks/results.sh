#!/usr/bin/env bash
# Flies what docs/results.md reports. The first argument is the per cent of each campaign to fly.
set -u
percent=${1:-100} out=${2:-out/results}
mkdir -p "$out"

share() { echo $(( ($1 * percent + 99) / 100 )); }
record() { local name=$1; shift; echo "$name"; "$@" >"$out/$name.txt" 2>&1; }
campaign() {
    local name=$1 runs=$2 seed=$3 airframes=$4; shift 4
    record "$name" tiltbody campaign --out "$out/$name" --runs "$(share "$runs")" --seed "$seed" \
        $(printf -- '--airframe %s ' $airframes) "$@"
}
light="--turbulence light --scatter 0.15"

for name in vertigo darko xvert quadtailsitter skycat; do
    record "calm-$name" tiltbody fly --airframe "$name" --out "$out/calm-$name"
done
campaign light 1000 740000 "vertigo darko" --wind 0-6 $light
campaign moderate 300 713000 "vertigo darko" --wind 3-6 --turbulence moderate --scatter 0.15
campaign faults 500 721000 "vertigo darko" --wind 0-5 --fault random --fault random $light
campaign shear 200 731000 "vertigo darko" --wind 7.5 --shear $light
campaign uniform 60 750000 "vertigo darko" --wind 6-10 $light
campaign mid-leg 40 760000 "vertigo darko" --wind 5 $light
campaign xvert-light 100 770000 xvert --wind 0-1.6 $light
campaign xvert-faults 40 771000 xvert --wind 0-1.6 --fault random --fault random $light
record identification python -m host_sim.analysis.identify.trials --count "$(share 30)" --seed 7000
record oscillation python -m host_sim.analysis.identify.oscillation_trials
campaign published 120 502000 "xvert quadtailsitter skycat" --wind 0-4 $light
record random python -m host_sim.analysis.random_tailsitters --count "$(share 25)" --seed 2000
record upsets python -m host_sim.analysis.upsets --runs "$(share 150)" --seed 711000
campaign pilot 100 781000 "vertigo darko tyto mh850 bat" --pilot --wind 0-4 --turbulence light --scatter 0.1

trial() { record "$1-$3" python -m host_sim.analysis.trials "$1" --seeds "$(share "$2")" --turbulence "$3"; }
trial wall 50 light
for air in none light; do
    trial corridor 10 $air
    trial hover 10 $air
done
record papers tiltbody reproduce --out "$out/papers"
record camera pytest -qs tests/flights/test_camera.py
record recordings pytest -qs tests/host_sim/analysis/replay/test_recordings.py
for board in pico2 teensy41 h743 fc3; do
    record "$board" tiltbody fly --board $board --out "$out/$board"
done
record pico2-darko tiltbody fly --board pico2 --airframe darko --out "$out/pico2-darko"
# The Rascal is not part of Tiltbody: RASCAL names its folder.
for seed in ${RASCAL:+0 1 2 3}; do
    record "rascal-$seed" tiltbody fly --jsbsim "$RASCAL" --wind 5 --turbulence light --seed $seed --out "$out/rascal"
done
# Nor are other builders' files and flights: AIRCRAFT and FLIGHTS name their folders.
for file in ${AIRCRAFT:+"$AIRCRAFT"/*.toml}; do
    name=$(basename "$file" .toml)
    record "builder-$name" tiltbody fly --airframe "$file" --out "$out/builder-$name"
done
for folder in ${FLIGHTS:+"$FLIGHTS"/*/}; do
    record "flights-$(basename "$folder")" tiltbody identify --json "$folder"given/* \
        $(printf -- '--check %s ' "$folder"held/*)
done
