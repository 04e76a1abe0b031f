"""What the targets mean from moment to moment: driving, the menu, spelling, resting or recovering.

Start with `dialog.py`. docs/menu.md describes it as the rider meets it.
"""
