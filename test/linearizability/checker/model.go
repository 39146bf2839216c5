package main

import (
	"encoding/json"
	"fmt"

	"github.com/anishathalye/porcupine"
)

// A folder has two names. Each holds the value of its file, or 0 if there is none.
type folder [2]int

// See operations.ts for these two.
type operation struct {
	Kind      string `json:"kind"`
	Folder    int    `json:"folder"`
	Name      int    `json:"name"`
	Value     int    `json:"value,omitempty"`
	Overwrite bool   `json:"overwrite,omitempty"`
}

// An empty outcome is an unknown one.
type outcome string

// What a filesystem that takes one call at a time answers, and holds afterwards.
func apply(files folder, op operation) (outcome, folder) {
	own, other := op.Name, 1-op.Name
	switch {
	case op.Kind == "list":
		return outcome(fmt.Sprintf("%d,%d", files[0], files[1])), files
	case op.Kind == "write":
		if files[own] != 0 && !op.Overwrite {
			return "EEXIST", files
		}
		files[own] = op.Value
	case files[own] == 0:
		return "ENOENT", files
	case op.Kind == "read" || op.Kind == "stat":
		return outcome(fmt.Sprint(files[own])), files
	case op.Kind == "remove":
		files[own] = 0
	case op.Kind == "rename":
		if files[other] != 0 && !op.Overwrite {
			return "EEXIST", files
		}
		files[other], files[own] = files[own], 0
	default:
		panic("no such operation: " + op.Kind)
	}
	return "ok", files
}

var model = porcupine.Model{
	Init: func() interface{} { return folder{} },
	Step: func(state, input, output interface{}) (bool, interface{}) {
		expected, next := apply(state.(folder), input.(operation))
		return output == outcome("") || output == expected, next
	},
	Partition: func(history []porcupine.Operation) (parts [][]porcupine.Operation) {
		byFolder := map[int][]porcupine.Operation{}
		for _, call := range history {
			key := call.Input.(operation).Folder
			byFolder[key] = append(byFolder[key], call)
		}
		for _, part := range byFolder {
			parts = append(parts, part)
		}
		return parts
	},
	DescribeOperation: func(input, output interface{}) string {
		text, _ := json.Marshal(input)
		return fmt.Sprintf("%s: %s", text, output)
	},
}
