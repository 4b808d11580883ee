"""What the contacts of one needle say together: a firing is the same instant on all of them."""
