# What the instance's name says, else none.
kind: null
