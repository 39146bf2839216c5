// Reads a history as JSON from standard input, and prints Porcupine's verdict: Ok, Illegal, or Unknown
// if the search took too long. Given a path, it draws there a history that is not Ok.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"math"
	"os"
	"time"

	"github.com/anishathalye/porcupine"
)

const searchLimit = 5 * time.Minute

// See history.ts.
type call struct {
	Client    int
	Operation operation
	Outcome   outcome
	StartNs   int64
	EndNs     int64
}

func main() {
	var calls []call
	if err := json.NewDecoder(os.Stdin).Decode(&calls); err != nil {
		log.Fatal(err)
	}
	var history []porcupine.Operation
	for _, c := range calls {
		// A call that stays open may take effect at any later time, or after all else, which is never.
		if c.Outcome == "" {
			c.EndNs = math.MaxInt64 / 2
		}
		history = append(history, porcupine.Operation{
			ClientId: c.Client, Input: c.Operation, Output: c.Outcome, Call: c.StartNs, Return: c.EndNs,
		})
	}
	verdict, info := porcupine.CheckOperationsVerbose(model, history, searchLimit)
	if verdict != porcupine.Ok && len(os.Args) > 1 {
		if err := porcupine.VisualizePath(model, info, os.Args[1]); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Print(verdict)
}
