"""The menu in closed loop: a tour of all that it offers, the time to call for help, and what idle EEG does to it."""
