name: ica
options: {component: highest}
