"""The viewer: Python gathers a run's numbers, and the scripts in assets/ show them.

The scripts are plain modules, inlined when a page is written, with no build step. In assets/, model/ holds the moment
(player.js) and answers questions about the run (run.js). Each of panels/ draws from those two: load() prepares for a
new run, and draw() shows the moment. drawing/ is what the panels share, and only the lab's page includes lab/.
"""
