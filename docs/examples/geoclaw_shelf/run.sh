#!/bin/sh
set -e
python maketopo.py
python setrun.py
./xgeoclaw
