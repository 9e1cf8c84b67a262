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
campaign light 1000 540000 "vertigo darko" --wind 0-6 $light
campaign pilot 1000 430000 "vertigo darko tyto mh850 bat" --pilot --wind 0-4 --turbulence light --scatter 0.1
record upsets python -m host_sim.analysis.upsets --runs "$(share 1000)" --seed 310000
campaign published 300 501000 "xvert quadtailsitter skycat" --wind 0-4 $light
campaign faults 500 521000 "vertigo darko" --wind 0-5 --fault random --fault random $light
campaign shear 200 530000 "vertigo darko" --wind 7.5 --shear $light
record identification python -m host_sim.analysis.identify.trials --count "$(share 30)" --seed 2000
record random python -m host_sim.analysis.random_tailsitters --count "$(share 50)" --seed 2000
campaign moderate 500 512000 "vertigo darko" --wind 3-6 --turbulence moderate --scatter 0.15
