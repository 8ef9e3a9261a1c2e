name: cardiowatch
options: {}
